"""Steps, counts and flat stretches, whose fit is exact in some window, season or at some date."""

import itertools
import math
from fractions import Fraction
from functools import partial

import jax
import numpy as np
import pytest
from arch.unitroot import ZivotAndrews
from reference import walks

import jaxur as ju
from jaxur.numerics.status import silenced
from jaxur.runtime import small_calls

close = partial(np.testing.assert_allclose, rtol=1e-7, atol=1e-7)
slow, heavy, sweep = pytest.mark.slow, pytest.mark.heavy, pytest.mark.sweep

DIGITS = "00000011000111000000000000000000000000010000011000011112111211000000011011222222"
COUNTS = np.array(list(DIGITS), float)
STEPS = np.repeat([0, 0.25, 0.5], [1, 16, 43])


def exact_t_ratio(gram):
    """From the integer Gram matrix of (..., y_{t-1}, dy_t). A singular one has none."""
    dof, matrix = gram[0, 0] - (len(gram) - 1), gram * Fraction(1)
    while matrix[0, 0] and len(matrix) > 2:
        matrix = matrix[1:, 1:] - np.outer(matrix[1:, 0], matrix[0, 1:]) / matrix[0, 0]
    if len(matrix) > 2 or not (determinant := matrix[0, 0] * matrix[1, 1] - matrix[0, 1] ** 2):
        return np.nan
    return math.copysign(math.sqrt(dof * matrix[0, 1] ** 2 / determinant), matrix[0, 1])


def exact_sequences(y, window, lags):
    """The forward and the backward one of whole numbers, in rational arithmetic."""
    y = [int(value) for value in y]
    rows = [
        [1, *(y[t - j] - y[t - j - 1] for j in range(1, lags + 1)), y[t - 1], y[t] - y[t - 1]]
        for t in range(lags + 1, len(y))
    ]
    sums = np.cumsum([np.outer(row, row) for row in [[0] * (lags + 3), *rows]], 0).astype(object)
    ratios = np.full((len(rows), len(y)), np.nan)
    for first, stop in itertools.combinations(range(len(sums)), 2):
        if stop - first >= window:
            ratios[first, stop + lags] = exact_t_ratio(sums[stop] - sums[first])
    return ratios[0], np.fmax.reduce(ratios)


def forms_of(y):
    """Series that must all give the same result."""
    return np.array([y, y + 7, y / 10, y / 3000 + 10, -1e150 * y])


def step_like(count, length=60):
    """A few steps, rare counts, ramps, a repeated pattern and paths that settle, in turn."""
    rng, time = np.random.default_rng(0), np.arange(length)

    def since():
        return time >= rng.choice([1, 2, length - 1, *rng.integers(1, length, 6)])

    kinds = itertools.cycle([
        lambda: sum(since() * rng.choice([-1, 1, 2]) for _ in range(rng.integers(2, 5))),
        lambda: rng.choice([-1, 0, 1], length, p=[0.06, 0.88, 0.06]).cumsum(),
        lambda: rng.random(length) < 0.05,
        lambda: since().cumsum() + since() * rng.integers(2),
        lambda: np.resize(rng.integers(0, 3, rng.integers(2, 5)), length) + since(),
        lambda: np.resize(rng.integers(-1, 2, 4), length).cumsum() + since() * rng.integers(2),
        lambda: np.pad(rng.integers(0, 4, 5), (0, length - 5)),
    ])  # fmt: skip
    return np.array([next(kinds)() for _ in range(count)], float)


@pytest.mark.parametrize("lags", [2, *(pytest.param(k, marks=sweep) for k in (0, 1, 3))])
@pytest.mark.parametrize("compiled", [False, pytest.param(True, marks=[slow, heavy])])
def test_the_sup_adf_sequences_of_counts_are_the_exact_ones(lags, compiled, monkeypatch):
    monkeypatch.setattr(small_calls, "CALLS_ON_NUMPY", 0 if compiled else 100)
    y = np.pad(forms_of(COUNTS), ((0, 0), (3, 2)), constant_values=np.nan)
    for test, exact in zip((ju.sadf, ju.gsadf), exact_sequences(COUNTS, 16, lags), strict=True):
        found = test(y, lags=lags, pvalue=None)
        close(found.sequence[:, 3:-2], np.tile(exact, (len(y), 1)))
        close(found.stat, np.nanmax(exact))


@sweep
@pytest.mark.usefixtures("x64", "compiled_alone")
def test_counts_give_one_gsadf_alone_in_a_large_batch_and_under_jit():
    test, exact = partial(ju.gsadf, lags=2, pvalue=None), exact_sequences(COUNTS, 16, 2)[1]
    batch = np.vstack([COUNTS, walks(0, 7000, 80)])
    for found in test(COUNTS).sequence, test(batch).sequence[0], jax.jit(test)(COUNTS).sequence:
        close(found, exact)


def test_rolling_windows_of_counts_are_the_exact_ones():
    settings = {"window": 40, "step": 20, "min_window": 12, "lags": 2, "pvalue": None}
    exact = [np.nanmax(exact_sequences(COUNTS[i : i + 40], 12, 2)[1]) for i in (0, 20, 40)]
    close(ju.rolling(ju.gsadf, forms_of(COUNTS), **settings).stat, np.tile(exact, (5, 1)))


def test_a_break_that_fits_exactly_is_flagged():
    with pytest.raises(ValueError, match="degenerate"):
        ju.zivot_andrews(STEPS)
    with pytest.warns(ju.DataWarning):
        found = ju.zivot_andrews(forms_of(STEPS), pvalue=None)
    assert (found.status == ju.Status.DEGENERATE).all()


def test_a_break_that_dwarfs_the_noise_is_not_flagged():
    y = 1e4 * STEPS + np.diff(walks(0, 61))
    found = ju.zivot_andrews(y, lags=1, pvalue=None)
    np.testing.assert_allclose(found.stat, ZivotAndrews(y, lags=1).stat, rtol=1e-6)


@pytest.mark.parametrize("model", ["regime", "regime-trend"])
def test_a_shift_that_fits_exactly_is_flagged_though_the_regressors_move_together(model):
    time = np.arange(60)
    x = np.diff(walks(0, 4, 2, 61)).mT + np.exp(time / 7.5)[:, None]
    y = x.sum(-1) + (time >= 12) * (1 + x[..., 0])
    with pytest.warns(ju.DataWarning):
        found = ju.gregory_hansen(y, x, model=model, lags=0, pvalue=None)
    assert (found.status == ju.Status.DEGENERATE).all()


@pytest.mark.parametrize("compiled", [False, pytest.param(True, marks=sweep)])
@pytest.mark.parametrize(
    "test",
    [
        partial(ju.zivot_andrews, lags=0),
        partial(ju.zivot_andrews, trend="t", lags=1),
        partial(ju.zivot_andrews, trend="ct", max_lags=3),
        partial(ju.lee_strazicich, lags=0),
        partial(ju.lee_strazicich, model="break", lags=1),
        partial(ju.hegy, period=4, lags=0),
        partial(ju.hegy, period=4, lags=2),
        partial(ju.canova_hansen, period=4),
        partial(ju.sadf, lags=2),
        partial(ju.gsadf, lags=1),
    ],
)
def test_step_like_data_give_one_result_in_any_units(test, compiled, monkeypatch):
    monkeypatch.setattr(small_calls, "CALLS_ON_NUMPY", 0 if compiled else 10**6)
    with silenced():
        found = test(forms_of(step_like(70)), pvalue=None)
    assert 20 < (found.status[0] == 0).sum() < 70
    for field in found.status, found.stat, found.break_index:
        if field is not None:
            expected = np.broadcast_to(field[0], field.shape)
            np.testing.assert_allclose(field, expected, rtol=1e-5, atol=1e-5)
