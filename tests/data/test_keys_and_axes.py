"""Ids and periods are found by their values, and an array on its side draws a warning."""

import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from reference import walks
from statsmodels.stats.diagnostic import acorr_ljungbox

import jaxur as ju

close = np.testing.assert_allclose


def long_frame(y, units=None, periods=None, names=("pid", "wave")):
    units = np.arange(1, len(y) + 1) if units is None else units
    periods = np.arange(1, y.shape[1] + 1) if periods is None else periods
    keys = pd.MultiIndex.from_product([units, periods], names=names)
    return pd.DataFrame({"v": y.ravel()}, keys).reset_index()


MONTHS = [100 * (1990 + i // 12) + i % 12 + 1 for i in range(40)]


@pytest.mark.parametrize(
    "frame",
    [
        long_frame,
        lambda y: long_frame(y).sort_values(["wave", "pid"])[["wave", "v", "pid"]],
        lambda y: long_frame(y, names=("a", "b")).astype(float).sample(frac=1, random_state=0),
        lambda y: long_frame(y, 1001 + np.arange(12), names=("a", "b")),
        lambda y: long_frame(y, list("abcdefghijkl"), 1990 + np.arange(40) / 4, ("a", "b")),
        lambda y: long_frame(y, periods=MONTHS, names=("a", "b")),
        lambda y: long_frame(y, names=("id", "b")),
        lambda y: long_frame(y).reindex(range(-1, y.size)),  # with a blank row
        lambda y: long_frame(y, periods=range(1970, 2010), names=("a", "year")),
        lambda y: long_frame(y).set_axis([0, 1, 2], axis=1),
        lambda y: long_frame(y, periods=list(map(str, range(1970, 2010))), names=("a", "b")),
        lambda y: long_frame(y, periods=[f"w{i}" for i in range(40)], names=("a", "b")),
        lambda y: long_frame(y, periods=[f"YR{i}" for i in range(40)]).set_index(["wave", "pid"]),
        lambda y: long_frame(y, [f"u{i:02}" for i in range(12)], names=("a", "b")),
        lambda y: long_frame(y, names=("a", "b")).set_index("a"),
        lambda y: long_frame(y, names=("a", "b")).set_index(["b", "a"]),
    ],
)
def test_a_long_frame_is_a_panel_whatever_its_columns_are_called(frame):
    y = walks(0, 12, 40)
    found = ju.im_pesaran_shin(frame(y))
    assert (found.count, found.pvalue) == (12, pytest.approx(ju.im_pesaran_shin(y).pvalue))
    close(ju.adf(frame(y)).stat, ju.adf(y).stat)
    with pytest.raises(ValueError, match="stacks several units"):
        ju.johansen(frame(y))


def test_a_wide_unbalanced_panel_of_relations():
    y, x = walks(1, 2, 60, 25)
    y[:20, :5] = np.nan
    frame = long_frame(y, names=("a", "b")).assign(x=x.ravel()).dropna()
    close(ju.kao("v", "x", data=frame).stat, ju.kao(y, x).stat)
    close(ju.kao(frame).stat, ju.kao(y, x).stat)


def test_keys_that_could_be_swapped_draw_a_warning():
    noise = np.diff(walks(2, 6, 41))
    with pytest.warns(ju.DataWarning, match="'a' is taken as the units and 'b' as the periods"):
        close(ju.hadri(long_frame(noise, names=("a", "b"))).stat, ju.hadri(noise).stat)
    assert ju.hadri(long_frame(noise)).count == 6
    assert ju.to_wide(long_frame(noise, names=("a", "b")), unit="b").shape == (6, 40)


def test_periods_in_words_are_never_sorted_by_the_alphabet(read):
    y = walks(0, 12, 15)
    numbered = long_frame(y, periods=[f"w{i}" for i in range(1, 16)])
    close(read(numbered.to_csv(index=False), unit="pid", time="wave").T, y)
    close(ju.to_wide(numbered, unit="pid", time="wave").T, y)
    words = long_frame(y[:, :3], periods=["start", "middle", "end"])
    with pytest.raises(ValueError, match="'wave' must hold dates or numbers"):
        read(words.to_csv(index=False), unit="pid", time="wave")


def test_a_repeated_row_is_named():
    frame = long_frame(walks(0, 12, 40))
    with pytest.raises(ValueError, match="unit 1 appears more than once for the period 4"):
        ju.im_pesaran_shin(pd.concat([frame, frame.iloc[[3]]]))


def test_labels_that_make_no_panel_draw_a_warning():
    frame = long_frame(walks(0, 240).reshape(20, 12), names=("yy", "mm"))
    with pytest.warns(ju.DataWarning, match="'yy', 'mm' runs as ids or periods do"):
        assert ju.kpss(frame).stat[2] == ju.kpss(frame["v"]).stat  # years and months of one series
    with pytest.warns(ju.DataWarning, match="'pid' runs as ids"):
        ju.hadri(long_frame(walks(0, 12, 40))[["pid", "v"]])
    with pytest.warns(ju.DataWarning, match="'a' runs as ids"):
        ju.kpss(pd.DataFrame({"a": MONTHS, "v": walks(0, 40)}))


def test_counts_and_regressors_are_not_taken_for_keys():
    rng = np.random.default_rng(0)
    for counts in (rng.poisson(3, (40, 6)), rng.integers(-1, 2, (200, 6)).cumsum(0)):
        assert ju.kpss(pd.DataFrame(counts)).stat.shape == (6,)
    frame = long_frame(walks(0, 12, 40))
    assert ju.ols(walks(1, 480), frame).labels == ("constant", "pid", "wave", "v")


@pytest.mark.slow
def test_each_equations_residuals_are_a_series():
    fit = ju.vecm(ju.datasets.danish_money())
    plain = np.asarray(fit.residuals)[2:]
    expected = [acorr_ljungbox(own, [3])["lb_stat"].item() for own in plain.T]
    close(ju.ljung_box(fit.residuals, lags=3).stat, expected)
    close(ju.ljung_box(fit.residuals, lags=3, axis=0).stat, expected)
    assert ju.detrend(fit.residuals).shape == fit.residuals.shape
    assert ju.kpss(fit.common_trends()).stat.shape == (3,)
    with pytest.warns(ju.DataWarning, match="looks transposed.*53 series of 4 periods.*axis=-2"):
        ju.ljung_box(plain, lags=3)


@pytest.mark.parametrize(
    "function",
    [
        ju.im_pesaran_shin,
        ju.kpss,
        lambda y: ju.kao(y, y[::-1, ::-1], pvalue=None),
        lambda y: ju.kao(np.stack([y, y[::-1, ::-1]], -1), pvalue=None),
    ],
)
def test_a_transposed_array_draws_a_warning(function):
    y = walks(3, 30, 200)
    with pytest.warns(ju.DataWarning, match="looks transposed: it is taken as 200 (units|series)"):
        function(pd.DataFrame(y.T).to_numpy())
    function(y)


def test_a_short_wide_panel_on_its_side_draws_it_too():
    with pytest.warns(ju.DataWarning, match="taken as 17 units of 48 periods"):
        ju.hadri(walks(3, 48, 17).T)


def test_no_array_that_lies_right_draws_it():
    rng, time = np.random.default_rng(0), np.arange(30)
    noise, factor = rng.normal(size=(200, 30)), walks(1, 30)
    smooth = np.linspace(0, 5, 200)[:, None]
    with warnings.catch_warnings(action="error"):
        for y in (noise, noise.cumsum(1), noise + smooth * time, noise / 10 + smooth * factor):
            ju.kpss(y, pvalue=None)
        ju.kpss(noise.cumsum(0), axis=1, pvalue=None)  # which says where time is


def test_a_record_batch_is_a_frame():
    frame = pd.DataFrame(walks(4, 50, 3).T.cumsum(1).T, columns=list("abc"))
    found = ju.adf(pa.RecordBatch.from_pandas(frame))
    assert found.names == ("a", "b", "c")
    close(found.stat, ju.adf(frame).stat)


@pytest.mark.parametrize("test", [ju.engle_granger, ju.phillips_ouliaris, ju.gregory_hansen])
def test_two_frames_with_the_same_names_may_be_pairs(test):
    y, x = (pd.DataFrame(walks(seed, 3, 60).T, columns=list("abc")) for seed in (5, 6))
    found = test(y, x[["c", "a", "b"]], paired=True, pvalue=None)
    assert found.names == ("a", "b", "c")
    close(found.stat, [test(y[name], x[name], pvalue=None).stat for name in y])
    with pytest.warns(ju.DataWarning, match="same column names.*paired=True"):
        on_all = test(y, x, pvalue=None)
    close(on_all.stat, [test(y[name], x, pvalue=None).stat for name in y])
    close(test(y, x, paired=False, pvalue=None).stat, on_all.stat)
    with pytest.raises(ValueError, match="one series for each"):
        test(y, x[["a", "b"]], paired=True)
    with pytest.raises(ValueError, match="each of the names"):
        test(y, x.rename(columns={"c": "d"}), paired=True)


@pytest.mark.slow
@pytest.mark.parametrize("fit", [ju.dynamic_ols, ju.fully_modified_ols, ju.ols])
def test_the_estimators_take_pairs_too(fit):
    y, x = (pd.DataFrame(walks(seed, 2, 60).T, columns=list("ab")) for seed in (5, 6))
    found = fit(y, x[["b", "a"]], paired=True)
    assert found.names == ("a", "b")
    close(found.coefficients, [fit(y[name], x[name]).coefficients for name in y])
