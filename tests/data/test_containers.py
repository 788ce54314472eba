"""Every function of data gives one answer, whatever holds the data and in whatever order."""

import decimal
import inspect
import json
from functools import partial

import jax
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from reference import walks
from registry import ALL_TESTS

import jaxur as ju
from jaxur import cointegration, covariates, panel, prediction

Y = (100 * walks(0, 3, 60)).round()  # whole numbers, which every dtype holds exactly
MONTHS = pd.date_range("2000-01-31", periods=60, freq="ME", name="when")
FRAME = pd.DataFrame(Y.T, MONTHS, list("abc"))
ORDERS = {
    "oldest first": np.arange(60),
    "newest first": np.arange(60)[::-1],
    "shuffled": np.random.default_rng(0).permutation(60),
}


def arrow(frame):
    return pa.Table.from_pandas(frame.reset_index())


def in_arrow_types(frame):
    table = arrow(frame)
    table = table.set_column(0, "when", table["when"].cast(pa.date32()))
    return table.to_pandas(types_mapper=pd.ArrowDtype)


def decimals(frame):
    return frame.map(decimal.Decimal).astype(pd.ArrowDtype(pa.decimal128(12, 2)))


def by_year_and_month(frame):
    return frame.set_axis([frame.index.year.rename("year"), frame.index.month.rename("month")])


CONTAINERS = {
    "dates as the index": lambda f: f,
    "dates in a column": lambda f: f.reset_index(),
    "periods": lambda f: f.set_axis(f.index.to_period("M")),
    "dates as text": lambda f: f.set_axis(f.index.strftime("%Y-%m-%d")),
    "categorical dates": lambda f: f.set_axis(pd.CategoricalIndex(f.index, f.index)),
    "categorical text": lambda f: (
        f.reset_index().astype({"when": str}).astype({"when": "category"})
    ),
    "intervals": lambda f: f.set_axis(pd.IntervalIndex.from_arrays(f.index, f.index)),
    "year and month": by_year_and_month,
    "arrow types": in_arrow_types,
    "an arrow index": lambda f: in_arrow_types(f).set_index("when"),
    "arrow decimals": decimals,
    **{
        str(t): partial(pd.DataFrame.astype, dtype=t) for t in ("f4", "i8", "Int32", "Float64", "O")
    },
    "polars": lambda f: pl.from_pandas(f.reset_index()),
    "lazy polars": lambda f: pl.from_pandas(f.reset_index()).lazy(),
    "an arrow table": arrow,
    "xarray, time first": lambda f: xr.DataArray(f, dims=("when", "name")),
    "xarray, time last": lambda f: xr.DataArray(f, dims=("when", "name")).T,
    "xarray, dates beside the index": lambda f: xr.DataArray(
        f.to_numpy(), {"date": ("when", f.index)}, ("when", "name")
    ),
    "an xarray dataset": lambda f: f.to_xarray(),
}
ARRAYS = {
    "lists": np.ndarray.tolist,
    "integers": lambda y: y.astype(np.int32),
    "objects": lambda y: y.astype(object),
    "masked": np.ma.array,
    "a list of masked arrays": lambda y: list(np.ma.array(y)),
    "xarray with no labels": xr.DataArray,
}

MODEL = ju.ARMA(ar=0.5, integrated=True)
OF_SYSTEMS = {
    *cointegration.TESTS,
    *covariates.TESTS,
    *prediction.TESTS,
    "vecm",
    "select_order",
    "dynamic_ols",
    "fully_modified_ols",
    "canonical_cointegrating_regression",
}
FUNCTIONS = {
    name: getattr(ju, name)
    for name in ju.__all__
    if inspect.isfunction(getattr(ju, name))
    and "y" in inspect.signature(getattr(ju, name)).parameters
    and not {"data", "x"} <= set(inspect.signature(getattr(ju, name)).parameters)  # of a panel
} | {
    "hegy": partial(ju.hegy, period=4),
    "canova_hansen": partial(ju.canova_hansen, period=4),
    "bootstrap": partial(ju.bootstrap, partial(ju.adf, lags=0), reps=19),
    "rolling": partial(ju.rolling, ju.adf, window=40, step=10),
    "regression_of": partial(ju.regression_of, ju.adf),
    "root_interval": partial(ju.root_interval, lags=0, reps=400),
    "forecast": partial(MODEL.forecast, steps=2),
    "beveridge_nelson": MODEL.beveridge_nelson,
    "custom_test": partial(ju.custom_test(lambda y: y[-1] - y[0], name="rise"), pvalue=None),
}
FUNCTIONS |= {name: partial(FUNCTIONS[name], pvalue=None) for name in panel.TESTS}
QUICK = ("adf", "johansen", "hadri", "detrend")


def figures(result):
    """Its numbers, with time last."""
    parts = []
    for leaf in jax.tree.leaves(result):
        leaf = leaf.transpose(..., "when") if "when" in getattr(leaf, "dims", ()) else leaf
        parts.append(np.ravel(leaf.T if isinstance(leaf, pd.DataFrame) else leaf))
    return np.concatenate(parts).astype(float)


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[] if name in QUICK else pytest.mark.slow) for name in FUNCTIONS],
)
def test_one_answer_for_every_container_dtype_and_order_of_rows(name):
    width = 2 if name == "campbell_yogo" else None
    function, array = FUNCTIONS[name], Y[:width].T if name in OF_SYSTEMS else Y
    check = partial(
        np.testing.assert_allclose, desired=figures(function(array)), rtol=1e-9, atol=1e-9
    )
    for kind, container in CONTAINERS.items():
        for order, rows in ORDERS.items():
            check(
                figures(function(container(FRAME.iloc[rows, :width]))), err_msg=f"{kind}, {order}"
            )
    for kind, container in ARRAYS.items():
        check(figures(function(container(array))), err_msg=kind)


def test_the_contract_leaves_out_no_test():
    assert set(ALL_TESTS) <= set(FUNCTIONS)


def test_masks_and_nulls_are_padding_wherever_they_are():
    mask = np.arange(60) < np.array([[5], [0], [9]])
    masked, padded = np.ma.array(np.where(mask, 1e6, Y), mask=mask), FRAME.mask(mask.T)
    nulls = pd.DataFrame({k: v.dropna().map(decimal.Decimal) for k, v in padded.items()})
    given = [
        list(masked),
        [list(row) for row in masked],
        [column.astype("Float64") for _, column in padded[::-1].items()],
        padded.astype("Float64").to_numpy().T,
        arrow(nulls).to_pandas(types_mapper=pd.ArrowDtype),
        pl.from_arrow(arrow(nulls)),
    ]
    for data in given:
        np.testing.assert_array_equal(ju.adf(data).stat, ju.adf(masked).stat)
    with pytest.raises(ValueError, match="level must be"):
        ju.adf(Y).reject(np.ma.array([0.05, 0.1], mask=[0, 1]))


@pytest.mark.parametrize("dtype", [pd.ArrowDtype(pa.string()), "string[pyarrow]", "category"])
def test_text_among_numbers_is_refused_in_every_dtype(dtype):
    column = pd.Series(["1,5", *map(str, Y[0])], dtype=dtype, name="a")
    for data in (column, column.to_frame()):
        with pytest.raises(ValueError, match="has '1,5'"):
            ju.adf(data)


YEARLY = FRAME.set_axis(pd.RangeIndex(1950, 2010, name="year")).rename_axis(columns="firm")
LONG = YEARLY.stack().rename("x")


@pytest.mark.parametrize(
    "data",
    [
        LONG,
        LONG[::-1].to_frame(),
        LONG.swaplevel().sort_index(),
        LONG.rename_axis([None, None]),
        YEARLY.set_axis([1, 2, 3], axis=1).stack().rename_axis([None, None]),
        LONG.reset_index("year"),
        LONG.reset_index().rename(columns={"year": "t"}),
        pd.concat({k: by_year_and_month(v) for k, v in FRAME.items()}, names=["firm"]),
    ],
)
def test_stacked_units_are_tested_apart(data):
    found = ju.adf(data).to_frame().sort_index()
    np.testing.assert_array_equal(found["stat"], ju.adf(Y).stat)


def test_one_unit_of_a_long_frame_is_read_by_its_dates():
    found = ju.adf(pd.concat({"x": FRAME[::-1]}, names=["firm"]))
    np.testing.assert_array_equal(found.stat, ju.adf(Y).stat)


def test_stacked_units_are_never_one_series_of_a_system():
    both = pd.DataFrame({"y": LONG, "x": LONG**2})
    for call in (partial(ju.johansen, both), partial(ju.engle_granger, both["y"], both["x"])):
        with pytest.raises(ValueError, match="stacks several units"):
            call()
    with pytest.raises(ValueError, match=r"known to (hold|tell)"):
        ju.adf(LONG.droplevel("year"))


@pytest.mark.slow
def test_a_pooled_regression_takes_stacked_units():
    by_firm = LONG.droplevel("year")
    for y, x in ((LONG, LONG**2), (LONG.to_numpy(), LONG**2), (by_firm, by_firm**2)):
        assert ju.ols(y, x).coefficients[1] == pytest.approx(np.polyfit(LONG**2, LONG, 1)[0])


def test_an_index_that_may_be_time_is_warned_of():
    with pytest.warns(ju.DataWarning, match="if these are years"):
        ju.adf(YEARLY.rename_axis(None)[::-1])
    with pytest.warns(ju.DataWarning, match="taken as the month"):
        found = ju.adf(by_year_and_month(FRAME).rename_axis([None, None])[::-1])
    np.testing.assert_array_equal(found.stat, ju.adf(Y).stat)


@pytest.mark.parametrize(
    ("levels", "names"),
    [
        ([range(1990, 2005), ["Q1", "Q2", "Q3", "Q4"]], None),
        ([range(1990, 2020), [1, 2]], ["year", "half"]),
        ([pd.date_range("2020-01-01", periods=5), range(12)], ["date", "hr"]),
    ],
)
def test_two_levels_of_time_are_one_series(levels, names):
    y = pd.Series(Y[0], pd.MultiIndex.from_product(levels, names=names))
    assert ju.adf(y[::-1]).stat == ju.adf(Y[0]).stat


def test_detrending_keeps_the_rows_of_a_long_frame():
    long = LONG.iloc[5:].sample(frac=1, random_state=0)
    expected = long - long.groupby("firm").transform("mean")
    pd.testing.assert_series_equal(ju.detrend(long), expected)
    both = pd.DataFrame({"x": long, "a": -long})
    pd.testing.assert_frame_equal(ju.detrend(both), pd.DataFrame({"x": expected, "a": -expected}))
    each = long.groupby("firm", group_keys=False).apply(ju.detrend)
    pd.testing.assert_series_equal(each.sort_index(), expected.sort_index())


def test_a_list_of_series_is_one_system_only_if_their_dates_agree():
    parts = [column for _, column in FRAME[::-1].items()]
    np.testing.assert_array_equal(ju.johansen(parts).stat, ju.johansen(Y.T).stat)
    parts[1] = parts[1].shift(freq="ME")
    with pytest.raises(ValueError, match="different dates"):
        ju.johansen(parts)
    with pytest.raises(ValueError, match="same index"):
        ju.ols(parts, FRAME["a"])
    with pytest.warns(ju.DataWarning, match="different dates"):
        ju.hadri(parts, pvalue=None)


def test_a_data_array_of_any_rank_keeps_its_labels():
    cube = xr.DataArray(FRAME, dims=("when", "name"))[::-1].expand_dims(run=2, axis=1)
    np.testing.assert_array_equal(ju.adf(cube).stat, [ju.adf(Y).stat] * 2)
    assert ju.adf(xr.DataArray(Y, dims=("month", "draw"))).stat.shape == (3,)
    assert ju.adf(cube[:, 0]).names == ("a", "b", "c")
    xr.testing.assert_allclose(ju.detrend(cube), (cube - cube.mean("when")).sortby("when"))


def test_one_series_has_numpy_scalars():
    one = ju.adf(Y[0])
    assert json.loads(json.dumps([one.pvalue, one.critical_value()]))[0] == one.pvalue
    assert round(one.stat, 2) == np.round(one.stat, 2)
    assert LONG.groupby("firm").apply(lambda y: ju.adf(y).pvalue).dtype == np.float64


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(FUNCTIONS.keys() - {"screen_pairs"}))
def test_no_result_has_an_array_with_no_axes(name):
    several = name in panel.TESTS or name == "pesaran_cd"
    found = FUNCTIONS[name](Y[:2].T if name in OF_SYSTEMS else Y if several else Y[0])
    assert all(leaf.ndim or isinstance(leaf, np.generic) for leaf in jax.tree.leaves(found))
