"""Example data, as pandas frames."""

from importlib import resources as _resources
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["danish_money", "nelson_plosser", "oecd_consumption"]


def _read(name: str, index: str | list[str]) -> "pd.DataFrame":
    import pandas as pd

    with (_resources.files(__name__) / name).open("rb") as file:
        return pd.read_csv(file, index_col=index).astype(float)


def nelson_plosser() -> "pd.DataFrame":
    """The 14 annual US series of Nelson and Plosser (1982), in levels, indexed by year.

    They end in 1970 and start between 1860 and 1909, with NaN before that. The paper tests their
    logarithms, except for the bond yield.

    Source: C. R. Nelson and C. I. Plosser (1982), "Trends and random walks in macroeconomic time
    series", Journal of Monetary Economics 10; the figures are those of ``nporg`` in R's urca.

    >>> import jaxur as ju
    >>> ju.datasets.nelson_plosser().shape
    (111, 14)
    """
    return _read("nelson_plosser.csv", "year")


def danish_money() -> "pd.DataFrame":
    """The Danish money demand system of Johansen and Juselius (1990), 1974Q1 to 1987Q3.

    ``money`` and ``income`` are real and in logarithms. ``bond_rate`` and ``deposit_rate`` are
    fractions.

    Source: S. Johansen and K. Juselius (1990), "Maximum likelihood estimation and inference on
    cointegration, with applications to the demand for money", Oxford Bulletin of Economics and
    Statistics 52; the figures are those of statsmodels' ``danish_data``, in the public domain.

    >>> import jaxur as ju
    >>> ju.datasets.danish_money().shape
    (55, 4)
    """
    import pandas as pd

    frame = _read("danish_money.csv", "quarter")
    return frame.set_axis(pd.PeriodIndex(frame.index, freq="Q"))


def oecd_consumption() -> "pd.DataFrame":
    """Real consumption and GDP per head in 24 OECD countries, indexed by country and year.

    ``consumption`` is that of households and government, and ``income`` is GDP. Both are at
    constant national prices, in US dollars of 2011. The years run from 1950 to 2017, and Greece
    lacks 1950.

    Source: Penn World Table 9.1, of the University of Groningen and the University of California,
    Davis, under the licence CC BY 4.0 (https://creativecommons.org/licenses/by/4.0/). Cite R. C.
    Feenstra, R. Inklaar and M. P. Timmer (2015), "The next generation of the Penn World Table",
    American Economic Review 105. Its ``rconna`` and ``rgdpna`` are here divided by ``pop``.

    >>> import jaxur as ju
    >>> ju.datasets.oecd_consumption().shape
    (1631, 2)
    """
    return _read("oecd_consumption.csv", ["country", "year"])
