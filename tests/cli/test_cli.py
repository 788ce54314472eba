"""The command line."""

import io
import json
import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest

import jaxur as ju
from jaxur.cli import main
from jaxur.cli.on_files import OF_SYSTEMS
from jaxur.cli.output import FORMATS
from jaxur.unitroot import TESTS


@pytest.fixture
def file(tmp_path):
    ju.datasets.nelson_plosser().to_csv(tmp_path / "np.csv")
    return str(tmp_path / "np.csv")


@pytest.fixture
def run(capsys):
    def run(*argv, status=0):
        assert main([word for part in argv for word in part.split(" ")]) == status
        return capsys.readouterr()

    return run


def test_json_records_equal_the_python_result(run, file):
    records = json.loads(run("test", file, "--trend ct --lags 1 --log --format json").out)
    expected = ju.adf(np.log(ju.datasets.nelson_plosser()), trend="ct", lags=1)
    found = pd.DataFrame(records).set_index("series")
    assert set(found.pop("test")) == {"adf"}
    assert set(map(tuple, found.pop("notes"))) == {expected.notes}
    pd.testing.assert_frame_equal(found, expected.to_frame(), check_dtype=False)


def test_flags_go_to_the_tests_that_take_them(run, file):
    out = run("test", file, "--test adf,pp --lags 1 --bandwidth 4 --columns wages --format csv").out
    found = pd.read_csv(io.StringIO(out))
    assert (found["lags"][0], found["bandwidth"][1]) == (1, 4)
    assert "--lags does not apply" in run("test", file, "--test pp --lags 1", status=1).err


@pytest.mark.parametrize("name", TESTS)
def test_every_test_prints_a_table(run, file, name):
    period = ["--period 4"] * (name in ("hegy", "canova_hansen"))
    assert (
        "stock_prices"
        in run("test", file, "--log --columns stock_prices --test", name, *period).out
    )


def test_a_bad_series_is_null_with_a_warning(run, tmp_path):
    ju.datasets.nelson_plosser()[["wages"]].assign(flat=1).to_csv(tmp_path / "a.csv")
    out, err = run("test", str(tmp_path / "a.csv"), "--format json")
    flat = json.loads(out)[1]
    assert (flat["stat"], flat["pvalue"], flat["status"]) == (None, None, "DEGENERATE")
    assert "'flat'" in err


def test_errors_name_their_cause(run, tmp_path):
    (tmp_path / "a.csv").write_text("year,x\n1960,1\n1961,0\n1962,3\n")
    assert "'x' has 0 in row 1961" in run("test", str(tmp_path / "a.csv"), "--log", status=1).err
    assert "nothing.csv" in run("test nothing.csv", status=1).err
    assert "no folder" in run("power --plot", str(tmp_path / "no" / "a.png"), status=1).err


def test_critical_values(run):
    records = json.loads(run("critical-values --lags 0 --levels 0.05 --key 3 --format json").out)
    expected = ju.critical_values(partial(ju.adf, lags=0), 100, 0.05, key=3)
    assert (records[0]["value"], records[0]["se"]) == (expected.value, expected.se)


def test_power_plots_under_the_envelope(run, tmp_path):
    path = tmp_path / "power.png"
    out = run(
        "power --test adf --lags 0 --c -5 -15 --reps 10000 --format csv --plot", str(path)
    ).out
    power = pd.read_csv(io.StringIO(out)).pivot(index="c", columns="test", values="power")
    assert (power["adf"] < power["envelope"]).all()
    assert path.read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_the_commands_run_to_a_target(run):
    records = json.loads(run("power --test adf --lags 0 --c -5 -15 --format json").out)
    expected = ju.power_curve(partial(ju.adf, lags=0), 100, [-5, -15], target_se=0.004)
    assert [r["power"] for r in records if r["test"] == "adf"] == expected.power.tolist()
    records = json.loads(run("critical-values --lags 0 --target-se 0.02 --format json").out)
    assert 0.005 < max(r["se"] for r in records) <= 0.02
    assert "must be positive" in run("power --target-se 0", status=1).err


def test_standard_input_in_a_process_of_its_own(file):
    with open(file) as source:
        command = [sys.executable, "-m", "jaxur", "test", "-", "--lags", "0"]
        done = subprocess.run(command, stdin=source, capture_output=True, text=True, check=True)
    assert "real_gnp" in done.stdout


@pytest.fixture
def danish(tmp_path):
    ju.datasets.danish_money().to_csv(tmp_path / "danish.csv")
    return str(tmp_path / "danish.csv")


def test_coint(run, danish):
    records = json.loads(run("coint --trend rc --period 4 --format json", danish).out)
    found = ju.johansen(ju.datasets.danish_money(), trend="rc", period=4)
    np.testing.assert_allclose([r["pvalue"] for r in records], found.pvalue)
    assert [r["rank"] for r in records] == [0, 1, 2, 3]


@pytest.mark.slow
@pytest.mark.parametrize("name", OF_SYSTEMS)
def test_coint_runs_each_function_in_each_format(run, danish, name):
    tabled = " --columns income money" * (
        name in ("gregory_hansen", "covariate_adf", "elliott_jansson", "campbell_yogo")
    )
    for style in FORMATS:
        assert "income" in run(
            f"coint --test {name}{tabled} --format {style}", danish
        ).out or name in ("select_order", "bykhovskaya_gorin")


def test_panel_reads_a_long_file(run, tmp_path):
    wide = np.log(ju.datasets.nelson_plosser()).set_axis(range(101, 115), axis=1)
    long = wide.rename_axis(columns="firm").stack().dropna().rename("sales").reset_index()
    long.assign(staff=long["sales"] / 2).sample(frac=1, random_state=0).to_csv(
        path := tmp_path / "a.csv", index=False
    )
    flags = "panel --test fisher --lags 1 --format json"
    assert "value must name one of" in run(flags, str(path), status=1).err
    whole, *units = json.loads(run(flags, "--value sales --units", str(path)).out)
    assert whole["stat"] == pytest.approx(ju.fisher(wide, lags=1).stat)
    assert [unit["series"] for unit in units] == [str(firm) for firm in wide]


@pytest.mark.slow
def test_the_battery_and_the_bootstrap(run, file):
    rows = json.loads(run("battery --log --format json", file).out)
    verdicts = {row["series"]: row["verdict"] for row in rows}
    assert (verdicts["real_gnp"], verdicts["unemployment_rate"]) == ("unit root", "stationary")
    assert "from 99 draws" in run("test --lags 0 --bootstrap wild --reps 99", file).out
    assert "such as kpss" in run("battery --test adf", file, status=1).err


def test_panel_tests_a_relation_and_finds_factors(run, tmp_path):
    panel = np.random.default_rng(0).normal(size=(6, 40, 3)).cumsum(1)
    panel += 3 * panel[:1]
    index = pd.MultiIndex.from_product([list("abcdef"), range(1980, 2020)], names=["firm", "year"])
    frame = pd.DataFrame(panel.reshape(-1, 3), index, ["x2", "y", "x1"]).assign(note="text")
    frame[::-1].to_csv(file := str(tmp_path / "long.csv"))
    flags = "--value y --regressors x1 x2 --format json"
    records = json.loads(run("panel", file, "--test pedroni,westerlund,panic", flags).out)
    y, x = panel[..., 1], panel[..., [2, 0]]
    expected = [ju.pedroni(y, x).pvalue, ju.westerlund(y, x).pvalue, (own := ju.panic(y)).pvalue]
    expected += own.trend_tests().pvalue.tolist()
    np.testing.assert_allclose([record["pvalue"] for record in records], expected, 1e-7)
    assert (
        "group-rho" in run("panel", file, "--value y --regressors x1 --statistic all --units").out
    )
    assert "--regressors" in run("panel", file, "--test kao --value y", status=1).err
    assert "'x3'" in run("panel", file, "--value y --regressors x3", status=1).err
