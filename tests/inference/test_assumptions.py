"""The notes that say when a test's assumptions fail."""

import json
import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import jaxur as ju
from jaxur.cli import main

slow, sweep = pytest.mark.slow, pytest.mark.sweep


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def said(result, words):
    """Return the one note with these words, which the printout and a pickle have too."""
    (note,) = (note for note in result.notes if words in note)
    assert note in str(result)
    assert note in pickle.loads(pickle.dumps(result)).notes
    return note


@pytest.mark.parametrize(
    "test", [ju.pedroni, ju.westerlund, ju.kao, partial(ju.pedroni, statistic="all")]
)
def test_a_panel_that_drifts(test):
    y, x = noise(2, 10, 50).cumsum(-1)
    time = np.arange(50) * np.where(np.arange(10) % 2, 1, -1)[:, None]
    assert "in 'x1', of about 1" in said(test(y, x + time), 'trend="ct"')
    assert "in 'y', 'x1'," in said(test(y + time, x + time), "drift")
    assert not any("drift" in note for note in test(y, x).notes)


def test_a_trend_or_demeaning_ends_that_note():
    y, x = (1 + noise(2, 10, 50)).cumsum(-1)
    for options in ({"trend": "ct"}, {"demean": True}):
        assert not any("drift" in note for note in ju.pedroni(y, x, **options).notes)


def test_a_system_that_drifts():
    frame = pd.DataFrame((noise(100, 2) + np.array([0, 0.6])).cumsum(0), columns=["a", "b"])
    assert "in 'b'." in said(ju.johansen(frame, trend="rc"), "drift")
    assert not any("drift" in note for note in ju.johansen(frame).notes)


@pytest.mark.parametrize("test", [ju.sadf, ju.gsadf])
def test_a_drift_is_no_bubble(test):
    y = (noise(2, 100) + np.array([[0], [0.6]])).cumsum(1)
    assert "in series 1, of 0." in said(test(y), "drift=True")
    assert not test(y[0]).notes


@slow
def test_the_bubble_tests_allow_for_a_drift():
    y = (noise(100) + 1).cumsum()
    found = ju.gsadf(y, drift=True)
    assert found.stat == ju.gsadf(y).stat
    assert found.critical_value() > ju.gsadf(y).critical_value() + 0.5
    assert not any("drift" in note for note in found.notes)
    np.testing.assert_array_equal(
        ju.bootstrap(partial(ju.gsadf, drift=True), y, method="auto-wild", reps=999).draws,
        found.draws,
    )
    with pytest.raises(ValueError, match="no table and no limit"):
        ju.gsadf(y, drift=True, pvalue="asymptotic")


@sweep
@pytest.mark.parametrize("drift", [0, 0.2, 1])
def test_size_with_a_drift(drift):
    rate = ju.gsadf((noise(1000, 100) + drift).cumsum(1), drift=True).reject().mean()
    assert 0.015 < rate < 0.05 + 3 * (0.0475 / 1000) ** 0.5


def test_an_episode_rises_or_falls():
    y = 100 + noise(120).cumsum() + np.r_[np.zeros(90), 1.16 ** np.arange(30)]
    up, down = ju.gsadf(y), ju.gsadf(-y)
    assert [r.episodes()["direction"].iloc[-1] for r in (up, down)] == ["rising", "falling"]
    assert said(down, "collapse").startswith("The series has")
    assert not any("collapse" in note for note in up.notes)


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("test", [ju.covariate_adf, ju.elliott_jansson])
def test_an_integrated_covariate(test, trend):
    (y, walk, calm), test = noise(3, 100), partial(test, pvalue=None)
    x = pd.DataFrame({"calm": calm, "rate": walk.cumsum()})
    assert "covariate 'rate' looks" in said(test(y.cumsum(), x, trend=trend), "integrated")
    assert not test(y.cumsum(), x[["calm"]], trend=trend).notes


def test_a_lag_search_in_short_units():
    y = noise(10, 34).cumsum(1)
    assert "up to 10 lags in units of only 34 periods" in said(ju.im_pesaran_shin(y), "max_lags=1")
    for result in (ju.im_pesaran_shin(y, lags=1), ju.im_pesaran_shin(noise(10, 40).cumsum(1))):
        assert not any("max_lags" in note for note in result.notes)


@pytest.mark.parametrize("test", [ju.im_pesaran_shin, ju.fisher])
def test_a_few_units_that_drive_the_result(test):
    frame = pd.DataFrame(noise(100, 12).cumsum(0), columns=list("abcdefghijkl"))
    frame[["c", "h"]] = noise(100, 2, seed=1)
    assert "units 'c', 'h'." in said(test(frame, lags=0), "driven")
    assert not any("driven" in note for note in test(noise(12, 100), lags=0).notes)


def test_the_notes_reach_the_json(tmp_path, capsys):
    def notes(frame, command):
        frame.to_csv(tmp_path / "y.csv", index=False)
        assert (
            main(
                [
                    *command.split()[:1],
                    str(tmp_path / "y.csv"),
                    *command.split()[1:],
                    "--format",
                    "json",
                ]
            )
            == 0
        )
        return " ".join(json.loads(capsys.readouterr().out)[0]["notes"])

    a, b = (1 + noise(2, 6, 34)).cumsum(-1)
    wide = pd.DataFrame({"year": range(1960, 1994), "a": a[0], "b": b[0]})
    long = pd.DataFrame({"id": np.repeat(list("uvwxyz"), 34), "year": [*wide.year] * 6})
    long = long.assign(a=a.ravel(), b=b.ravel())
    assert "drift=True" in notes(wide, "bubbles")
    assert "'b' looks integrated" in notes(wide, "coint --test covariate_adf")
    assert "max_lags" in notes(wide, "panel")
    assert "drift in 'a', 'b'" in notes(long, "panel --value a --regressors b")


CLEAN = {
    "pedroni": (ju.pedroni, lambda e: e(20, 40, 2).cumsum(1), "drift"),
    "few units": (
        ju.westerlund,
        lambda e: lfilter([1], [1, -0.5], e(3, 60, 2), 1).cumsum(1),
        "drift",
    ),
    "johansen": (partial(ju.johansen, trend="rc"), lambda e: e(60, 3).cumsum(0), "drift"),
    "gsadf": (ju.gsadf, lambda e: e(100).cumsum(), "drift"),
    "collapse": (ju.gsadf, lambda e: e(100).cumsum(), "collapse"),
    "covariate": (
        ju.covariate_adf,
        lambda e: np.c_[e(2, 50)[0].cumsum(), lfilter([1], [1, -0.5], e(2, 50)[1])],
        "integrated",
    ),
    "units": (ju.im_pesaran_shin, lambda e: e(20, 34).cumsum(1), "driven"),
}


@sweep
@pytest.mark.filterwarnings("ignore::jaxur.DataWarning")
@pytest.mark.parametrize("name", CLEAN)
def test_each_note_is_rare_on_clean_samples(name):
    test, draw, words = CLEAN[name]
    results = (test(draw(partial(noise, seed=seed))) for seed in range(400))
    assert np.mean([words in " ".join(result.notes) for result in results]) < 0.05
