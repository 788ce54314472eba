"""What every public function that reads data promises. ``public_calls.py`` has a case for each."""

import copy
import inspect
import math
import pickle
import re
import warnings
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from public_calls import CASES, DENSITIES, PAPER, READERS, STUDIES, Kind, arrays

import jaxur as ju
from jaxur.runtime import small_calls

QUICK = ("adf", "kpss", "johansen", "im_pesaran_shin", "pedroni")
DATA = {"y", "frame", "data", "path"}


def cases(names=CASES, marks=lambda name, case: [pytest.mark.slow] * (name not in QUICK)):
    each = [pytest.param(CASES[name], id=name, marks=marks(name, CASES[name])) for name in names]
    return pytest.mark.parametrize("case", each)


@pytest.fixture(autouse=True)
def _stay_on_numpy(monkeypatch):
    monkeypatch.setattr(small_calls, "CALLS_ON_NUMPY", math.inf)


def assert_close(found, expected, rtol, name=""):
    found, expected = (np.asarray(own, float) for own in (found, expected))
    size = np.abs(expected[np.isfinite(expected)]).max(initial=0)
    np.testing.assert_allclose(found, expected, rtol, rtol * size / 10, err_msg=name)


def assert_same(found, expected, rtol, pick=lambda a: a):
    found, expected = arrays(found), arrays(expected)
    assert found.keys() == expected.keys()
    for name, values in expected.items():
        assert_close(pick(found[name]), values, rtol, name)


def assert_same_figures(found, expected, rtol, pick=lambda a: a):
    """For results whose arrays may have more NaN, or count positions from another start."""
    found, expected = arrays(found), arrays(expected)
    for name in [name for name in expected if not re.search("break_index|_start|_kept", name)]:
        own, other = (np.ravel(a).astype(float) for a in (pick(found[name]), expected[name]))
        if own.shape != other.shape:  # a batch has room for the most lags that any may have
            own, other = (a[np.isfinite(a) & (a != 0)] for a in (own, other))
        assert_close(own, other, rtol, name)


def test_every_name_that_reads_data_has_a_case():
    missing = []
    for name in ju.__all__:
        member = getattr(ju, name)
        if inspect.isfunction(member) and name not in (
            *CASES,
            *READERS,
            *PAPER,
            "save",
            "save_figure",
        ):
            reads = DATA & set(inspect.signature(member).parameters)
            missing += [name] * bool(reads or name not in STUDIES)
        for own, method in inspect.getmembers(member, inspect.isfunction):
            reads = inspect.isclass(member) and DATA & set(inspect.signature(method).parameters)
            public = not own.startswith("_") and f"{name}.{own}" not in CASES
            public &= own != "save" and (own != "log_density" or name not in DENSITIES)
            missing += [f"{name}.{own}"] * bool(reads and public)
    assert not missing, "add a case to tests/public_calls.py"
    assert {name.partition(".")[0] for name in (*CASES, *STUDIES, *READERS)} <= set(ju.__all__)


def padded(case, y, before, after):
    widths = [(0, 0)] * y.ndim
    widths[case.kind.time_axis] = before, after
    return np.pad(y, widths, constant_values=np.nan)


def two_samples(case):
    return np.stack([case.sample(seed, 48) for seed in (0, 1)])


@pytest.mark.heavy
@pytest.mark.slow
@cases([name for name, case in CASES.items() if case.on_numpy])
def test_numpy_and_optimised_code_agree(case, monkeypatch):
    expected = case.call(two_samples(case))
    monkeypatch.setattr(small_calls, "CALLS_ON_NUMPY", -1)
    assert_same(case.call(two_samples(case)), expected, case.rtol)


@pytest.mark.slow
@pytest.mark.usefixtures("x64")
@cases()
def test_jit_agrees(case):
    batch = two_samples(case)
    if case.traces:
        found = jax.jit(case.call)(jnp.asarray(batch))
        assert_same_figures(found, case.call(batch), max(case.rtol, 1e-6))
    else:
        with pytest.raises(ValueError, match="does not run under jit"):
            jax.jit(case.call)(jnp.asarray(batch))


@cases()
def test_data_get_one_result_alone_padded_and_in_a_batch(case):
    y = case.sample(0)
    alone = case.call(y)
    if case.padding:
        y = padded(case, y, 5, 3)
        assert_same_figures(case.call(y), alone, case.rtol)
    other = case.sample(1, y.shape[case.kind.time_axis])
    assert_same_figures(case.call(np.stack([other, y])), alone, case.rtol, lambda a: a[1])


@cases()
def test_level_scale_and_the_order_of_units_are_of_no_account(case):
    y = case.sample(0)
    expected = jax.tree.leaves(case.invariants(case.call(y)))
    changed = {scale: y * scale for scale in (1e-150, 1e-9, 1e150)}
    levels = np.random.default_rng(0).integers(1e5, 1e6, y.shape)
    changed["a level for each series"] = y + levels.take([0], case.kind.time_axis)
    if case.kind.has_units:
        changed["order"] = y[np.random.default_rng(0).permutation(len(y))]
    for name, data in changed.items():
        found = jax.tree.leaves(case.invariants(case.call(data)))
        for own, other in zip(found, expected, strict=True):
            assert_close(own, other, max(case.rtol, 1e-6), str(name))


def assert_finite_where_ok(case, result):
    status = np.asarray(getattr(result, "status", 0))
    for name in case.figures:
        if (values := getattr(result, name)) is not None:
            assert np.isfinite(np.asarray(values)[status == 0]).all(), name


def check_lengths(case, lengths):
    """A length has finite figures, or is refused as every shorter one was."""
    ran = []
    for length in lengths:
        y = case.sample(length, length)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ju.DataWarning)
            try:
                result = case.call(y, **case.without_pvalues)
            except ValueError as error:
                refusal = str(error)
                assert not ran, (length, refusal)
                assert re.search("short|length|observations|periods|T = ", refusal), length
                continue
        if "stat" not in getattr(result, "__dict__", {"stat"}) and hasattr(result, "unadjusted"):
            assert np.isfinite(result.unadjusted).all()  # its moments are in no table
        else:
            assert_finite_where_ok(case, result)
        if np.any(getattr(result, "status", 0) == 0):
            ran.append(length)
    assert ran[0] <= 32
    assert ran == [length for length in lengths if length >= ran[0]]


@pytest.mark.light
@cases(marks=lambda name, case: [pytest.mark.slow if case.on_numpy else pytest.mark.sweep])
def test_every_length_runs_from_the_shortest_on(case):
    check_lengths(case, range(131))


@pytest.mark.slow
@cases([name for name, case in CASES.items() if not case.on_numpy])
def test_some_lengths_run_where_each_one_compiles(case):
    check_lengths(case, (0, 2, 32, 128))


def containers(kind, y):
    """The same data as users hold them. A series is given as a batch."""
    found = {"list": y.tolist(), "columns": np.asfortranarray(y), "masked": np.ma.array(y)}
    length = y.shape[kind.time_axis]
    dates = pd.date_range("1990-01-01", periods=length, freq="QS")
    frames = {}
    if kind is not Kind.RELATIONS:
        wide = pd.DataFrame(y if kind is Kind.SYSTEM else y.T).add_prefix("s")
        frames = {"wide": wide, "newest first": wide.assign(date=dates)[::-1]}
        found["xarray"] = xr.DataArray(wide.to_numpy(), {"time": dates, "name": wide.columns})
    if kind is not Kind.SYSTEM:
        keys = pd.MultiIndex.from_product([range(len(y)), range(length)], names=["a", "b"])
        long = (
            pd.DataFrame(y.reshape(len(keys), -1), keys)
            .add_prefix("v")
            .sample(frac=1, random_state=0)
        )
        found["indexed by period and unit"] = long.swaplevel()
        frames["long"] = long.swaplevel().reset_index()
    for name, frame in frames.items():
        table = pa.Table.from_pandas(frame, preserve_index=False)
        each = frame, pl.from_arrow(table), table, table.to_batches()[0]
        found |= {f"{name} {type(own)}": own for own in each}
    return found


@cases()
def test_each_container_gives_the_same_result(case):
    y = case.sample(0)
    y = np.stack([y, case.sample(1), case.sample(2)]) if y.ndim == 1 else y
    expected = arrays(case.call(y))
    for container, data in containers(case.kind, y).items():
        found = case.call(data)
        if not case.figures and not isinstance(found, ju.Forecast):  # series, as they were given
            parts = found if isinstance(found, tuple) else [found]
            for own, other in zip(parts, expected.values(), strict=True):
                assert_close(np.sort(np.asarray(own), None), np.sort(other, None), case.rtol)
            continue
        for name, values in arrays(found).items():
            assert_close(values, expected[name], case.rtol, f"{container}: {name}")


@cases()
def test_a_copy_prints_the_same(case):
    """The errors' moving average makes most printouts advise a robust p-value."""
    axis = case.kind.time_axis
    noise = np.diff(case.sample(1, 61), axis=axis)
    for clone in (lambda result: pickle.loads(pickle.dumps(result)), copy.deepcopy):
        result = case.call(case.sample(0) + 3 * noise)
        assert repr(clone(result)) == repr(result)


def awkward(case):
    """A batch of counts, steps, flat stretches and extremes. Its last entry explodes."""
    y, axis, rng = case.sample(0), case.kind.time_axis, np.random.default_rng(0)
    time = np.moveaxis(np.broadcast_to(np.arange(60), np.moveaxis(y, axis, -1).shape), -1, axis)
    steps = np.select([time < 1, time < 17], [0, 0.25], 0.5)
    each = [np.round(y / size) for size in (2, 4, 8)] + [rng.poisson(0.1, y.shape).cumsum(axis)]
    each += [np.where(time < 50, 0, y), np.where(time > 9, 1, y), steps, time % 2, time**2]
    each += [np.where(time == 30, np.nan, y), np.where(time == 30, np.inf, y)]
    each += [y * 0, y * np.nan, 1e9 + 1e-7 * y, np.broadcast_to(y[(0,) * (y.ndim + axis)], y.shape)]
    return np.stack([*each, 1.3**time + y]).astype(float)


@cases()
@pytest.mark.filterwarnings("ignore::jaxur.DataWarning")
def test_a_status_of_ok_means_finite_figures(case):
    simulates = case.call in (ju.cips, ju.banerjee_carrion)
    result = case.call(awkward(case), **(case.without_pvalues if simulates else {}))
    assert_finite_where_ok(case, result)
    for name in {"stat", "t"} & set(case.figures):  # an exact fit would divide by rounding error
        assert np.abs(getattr(result, name)[:-1][result.status[:-1] == 0]).max() < 1e5
    if case.figures:
        assert np.any(result.status)
    else:  # which has no status, and gives NaN for a bad series
        assert not any(np.isinf(values).any() for values in arrays(result).values())


def printed_options(result):
    """The options that a printout names, without the counts of its series."""
    line = re.search(r"^  Options: +(.*)$", repr(result), re.MULTILINE)[1]
    words = {"None": None, "True": True, "False": False}

    def value(text):
        if re.fullmatch(r"-?[\d.]+", text):
            return float(text) if "." in text else int(text)
        if text.startswith("("):
            return tuple(value(part.strip()) for part in text.strip("()").split(",") if part)
        return words.get(text, text)

    pairs = (part.split("=") for part in re.split(r", (?=\w+=)", line))
    counts = ("series", "regressors", "covariates", "predictors")
    options = {name: value(text) for name, text in pairs if name not in counts}
    if "test" in options:  # whose own options are those that the function hands on
        unit = {"statistic": options.pop("unit_statistic")} if "unit_statistic" in options else {}
        options["test"] = partial(getattr(ju, options["test"]), **unit)
    return options


@cases([name for name, case in CASES.items() if case.options])
def test_the_printed_options_give_the_result_again(case, request):
    y, quick = case.sample(0), case.without_pvalues
    for options in ({}, case.options):
        result = case.call(y, **options, **quick)
        again = getattr(ju, request.node.callspec.id)(y, **printed_options(result), **quick)
        assert repr(again) == repr(result)
        assert_same(again, result, 1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("name", DENSITIES)
def test_a_path_has_one_density_alone_in_a_batch_and_under_jit(name, x64):
    process = DENSITIES[name]
    paths = np.stack([process.sample(key, 12) for key in range(2)])
    together = process.log_density(paths)
    assert np.isfinite(together).all()
    assert_close([process.log_density(path.tolist()) for path in paths], together, 1e-10)
    assert_close(jax.jit(type(process).log_density)(process, paths), together, 1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [Kind.SERIES, Kind.PANEL])
def test_a_table_of_unit_roots_is_the_same_for_each_container_level_and_scale(kind):
    y, tests = Kind.PANEL.sample(0), [ju.im_pesaran_shin if kind.has_units else ju.adf]
    expected = ju.unit_root_table(y, tests=tests)
    for data in (*containers(kind, y).values(), y * 1e-150, y + 1e6):
        assert_same(ju.unit_root_table(data, tests=tests), expected, 1e-6)


def test_the_readers_keep_the_values(tmp_path):
    y = Kind.PANEL.sample(0)
    for name, frame in containers(Kind.PANEL, y).items():
        if name.startswith(("long", "indexed")):
            np.testing.assert_array_equal(ju.to_wide(frame).T, y)
        if isinstance(frame, pd.DataFrame) and not name.startswith("indexed"):
            frame.to_csv(tmp_path / "panel.csv", index=False)
            np.testing.assert_array_equal(ju.read_table(tmp_path / "panel.csv").T, y)
    ju.save(curve := STUDIES["power_envelope"](), tmp_path / "curve.npz")
    assert repr(ju.load(tmp_path / "curve.npz")) == repr(curve)
