"""A result's notes are data, and its printout ends with them."""

import copy
import pickle

import jax
import numpy as np
import pytest

import jaxur as ju
from jaxur.inference import display
from jaxur.inference.single_series import SERIES

pytestmark = pytest.mark.filterwarnings("ignore::jaxur.DataWarning")

STEPS = np.random.default_rng(0).normal(size=(8, 201))
WALKS = STEPS[:, :70].cumsum(1)
OVERSIZED = (STEPS[0, 1:] - 0.85 * STEPS[0, :-1]).cumsum()
FLAT = np.concatenate([WALKS[0, :20], np.full(30, WALKS[0, 19]), WALKS[0, 20:40]])

CASES = {
    "errors": (lambda: ju.adf(OVERSIZED, lags=0), "more than double"),
    "draws": (lambda: ju.bootstrap(ju.adf, STEPS[0], reps=9), "cannot reject at 5%"),
    "rank": (lambda: ju.johansen(WALKS[:2].T), "The rank chosen"),
    "flat": (lambda: ju.sadf(FLAT, pvalue=None), "flat or interpolated"),
    "dependence": (lambda: ju.im_pesaran_shin(WALKS + 3 * WALKS[:1], lags=0), "Pesaran's CD"),
    "factors": (lambda: ju.panic(WALKS + 9 * WALKS[:1], max_factors=1), "the most factors"),
    "verdict": (lambda: ju.verdict(OVERSIZED, lags=0), "more than double"),
    "battery": (lambda: ju.battery(WALKS[0]), "The figures are p-values"),
    "rolling": (lambda: ju.rolling(ju.adf, WALKS[0], window=50, step=10), "for one window"),
}


@pytest.mark.parametrize("name", CASES)
def test_notes_end_the_printout_and_survive_copies(name):
    make, words = CASES[name]
    unread = [pickle.loads(pickle.dumps(make())), copy.deepcopy(make())]
    result = make()
    notes = result.notes
    assert type(notes) is tuple
    assert all(type(note) is str for note in notes)
    assert any(words in note for note in notes)
    assert str(result).endswith("\n\n" + "\n".join(notes))
    for other in (*unread, pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert other.notes == notes


def test_a_result_with_nothing_to_remark_has_no_notes():
    assert ju.adf(WALKS[0], pvalue=None).notes == ()
    assert ju.integration_order(WALKS[0]).notes == ()


def test_a_panel_with_no_pvalue_has_no_note_about_one():
    (note,) = ju.im_pesaran_shin(WALKS + 3 * WALKS[:1], lags=0, pvalue=None).notes
    assert "this test supposes" in note


def test_the_errors_are_checked_once_and_not_by_the_call(monkeypatch):
    checks, check = [], type(SERIES).oversized
    monkeypatch.setattr(type(SERIES), "oversized", lambda *a: checks.append(1) or check(*a))
    result = ju.adf(OVERSIZED, lags=0)
    assert not checks
    assert result.notes is result.notes
    str(result), result.to_markdown(), pickle.dumps(result)
    assert len(checks) == 1


def test_a_pickle_holds_none_of_the_data():
    assert OVERSIZED[:4].tobytes() not in pickle.dumps(ju.adf(OVERSIZED, lags=0))


def test_notes_cover_the_rows_that_a_printout_leaves_out():
    result = ju.bootstrap(ju.adf, np.stack([1.03 ** np.arange(201) + STEPS[1], STEPS[0]]), reps=9)
    (note,) = result.notes
    assert "cannot reject" in note
    (line,) = display.report_of(result, rows=1).notes
    assert line.startswith("The first 1 of 2 rows")
    assert not display.report_of(result, level=0.2).notes


def test_a_traced_result_has_no_notes():
    seen = []

    def run(y):
        results = ju.adf(y, lags=0), ju.rolling(ju.adf, y, window=150, step=50, lags=0)
        seen.extend(result.notes for result in results)
        return results

    _, rolled = jax.jit(run)(OVERSIZED)
    assert seen == [(), ()]
    assert rolled.notes


def test_notes_do_not_simulate_a_statistic_that_was_put_off():
    result = ju.im_pesaran_shin(WALKS, max_lags=7, lags="t-stat", pvalue=None)
    assert result._is_deferred()
    assert isinstance(result.notes, tuple)
    assert result._is_deferred()


def test_a_rank_test_prints_when_its_table_is_cut_short():
    result = ju.johansen(WALKS[:2].T)
    assert display.report_of(result, rows=1).text().endswith(result.notes[-1])
