"""The commands for bubbles and for rolling windows."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import jaxur as ju
from jaxur.cli import main

PRICES = ju.datasets.nelson_plosser()[["stock_prices", "velocity"]]


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    PRICES.to_csv("prices.csv")

    def run(command, flags):
        assert main([command, "prices.csv", *flags.split()]) == 0
        return capsys.readouterr().out

    return run


def test_bubbles_are_dated_in_every_format_and_drawn(run, tmp_path):
    expected = ju.gsadf(PRICES, min_window=15).episodes(min_duration=3)
    flags = "--min-window 15 --min-duration 3"
    records = json.loads(run("bubbles", f"{flags} --format json"))
    starts = [episode["start"] for record in records for episode in record["episodes"]]
    assert starts == list(map(str, expected["start"])) != []
    table = pd.read_csv(io.StringIO(run("bubbles", f"{flags} --format csv")))
    assert table["episode_end"].dropna().tolist() == expected["end"].tolist()
    assert starts[0] in run("bubbles", f"{flags} --plot")
    assert "at 20%" in run("bubbles", "--level 0.2")
    assert "Episodes" not in run("bubbles", "--pvalue none --plot")
    assert (tmp_path / "bubbles.png").stat().st_size > 10_000


def test_rolling_gives_a_row_for_each_window(run):
    out = run("rolling", "--window 60 --step 20 --lags 1 --format csv")
    table, expected = (
        pd.read_csv(io.StringIO(out)),
        ju.rolling(ju.adf, PRICES, window=60, step=20, lags=1),
    )
    np.testing.assert_allclose(table["stat"], expected.stat.ravel())
    assert table["date"].tolist() == 2 * expected.dates.tolist()


def test_the_tests_with_breaks_give_their_dates(run):
    (record,) = json.loads(run("coint", "--log --test gh --model regime --format json"))
    assert record["break_date"] == ju.gregory_hansen(np.log(PRICES), model="regime").break_date
    first = json.loads(run("test", "--test ls --breaks 2 --lags 0 --format json"))[0]
    assert first["break_date_2"] == ju.lee_strazicich(PRICES, breaks=2, lags=0).break_date[0, 1]
