"""Files with the names and the columns that the manual's commands suppose."""

import numpy as np
import pandas as pd

import jaxur as ju


def write(folder):
    rng = np.random.default_rng(0)

    def walks(index, names):
        steps = rng.normal(size=(len(index), len(names)))
        return pd.DataFrame(100 + steps.cumsum(0), index, names)

    quarters = pd.period_range("1985Q1", periods=120, freq="Q", name="quarter")
    data = walks(quarters, ["gdp", "prices", "wages", "output", "yield"])
    data[["covariate", "returns"]] = 10 + rng.normal(size=(120, 2))
    data["strike"] = 1 + (rng.random(120) < 0.2)
    data.to_csv(folder / "data.csv")
    data.set_axis(quarters.astype(str)).to_excel(folder / "data.xlsx")
    days = pd.bdate_range("2020-01-01", periods=260, name="date")
    walks(days, ["spot", "future", "other"]).to_csv(folder / "prices.csv")
    years = pd.RangeIndex(1940, 2024, name="year")
    walks(years, list("abcdefghij")).to_excel(folder / "incomes.xlsx")
    firms = {firm: walks(years[:50], ["invest", "y", "x1", "x2"]) for firm in range(1, 11)}
    pd.concat(firms, names=["firm"]).reset_index().to_stata(folder / "long.dta", write_index=False)
    ju.datasets.oecd_consumption().to_csv(folder / "oecd.csv")
