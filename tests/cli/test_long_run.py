"""The commands for ARDL models, dynamic panels, breaks and rolling estimates."""

import io

import numpy as np
import pandas as pd
import pytest

import jaxur as ju
from jaxur.cli import main

close = np.testing.assert_allclose
MONEY, OECD = ju.datasets.danish_money(), ju.datasets.oecd_consumption()
DUMMY = (MONEY.index == "1983Q1") * 1.0


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    MONEY.assign(dummy=DUMMY).to_csv("money.csv")
    OECD.to_csv("oecd.csv")

    def run(command, fails=False):
        status = main([*command.split(), "--format", "csv"])
        out, err = capsys.readouterr()
        assert bool(status) is fails, err
        return err if fails else pd.read_csv(io.StringIO(out))

    return run


def test_ardl_gives_the_bounds_and_the_coefficients(run):
    flags = "--columns money income --exog dummy --log --order 2,1 --pvalue asymptotic"
    table = run(f"ardl money.csv {flags}")
    fit = ju.ardl(np.log(MONEY.iloc[:, :2]), order=(2, 1), exog=DUMMY, pvalue="asymptotic")
    close(table[["lower_pvalue", "upper_pvalue"]].dropna(), fit.bounds.pvalues)
    close(table.query("part == 'long run'")["coefficients"], fit.long_run.coefficients)
    assert "--exog must be" in run("ardl money.csv --exog strike", fails=True)


def test_dynamic_panel_fits_and_compares(run):
    table = run("dynamic-panel oecd.csv --log --value consumption --regressors income")
    fits = ju.mean_group(np.log(OECD)), ju.pooled_mean_group(np.log(OECD))
    close(table.query("part == 'long run'")["se"], [fit.se[0] for fit in fits])
    close(table["stat"].dropna(), ju.hausman(*fits).stat)
    assert "needs --value and --regressors" in run("dynamic-panel oecd.csv", fails=True)


def test_breaks_are_given_as_dates(run):
    flags = "--exog dummy --trend rc --break-dates 1980Q1 --pvalue none"
    expected = ju.johansen(MONEY, exog=DUMMY, trend="rc", breaks="1980Q1", pvalue=None)
    close(run(f"coint money.csv {flags}")["stat"], expected.stat)
    assert "constant after break 1" in set(run(f"coint money.csv {flags} --test vecm")["regressor"])
    refusal = run("coint money.csv --test eg --break-dates 1980Q1", fails=True)
    assert "--break-dates does not apply to engle_granger" in refusal


def test_rolling_takes_an_estimator(run, tmp_path):
    table = run("rolling money.csv --columns money income --test dols --lags 1 --window 40 --plot")
    expected = ju.rolling(ju.dynamic_ols, MONEY.iloc[:, :2], window=40, lags=1)
    close(table["coefficient"], expected.coefficients.T.ravel())
    assert (tmp_path / "rolling.png").exists()
