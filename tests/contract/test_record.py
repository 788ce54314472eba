"""Outputs, printouts, seeded draws, tables and pickles are what ``tests/record.py`` froze."""

import inspect
import math
import pickle

import numpy as np
import pytest
import record
from public_calls import CASES, SEARCHED

import jaxur as ju
from jaxur.runtime import small_calls
from jaxur.simulation import engine

OUTPUTS, PRINTOUTS, PICKLED = map(record.stored, ("outputs", "printouts", "pickled"))
# Those that compile nothing
QUICK = [name for name, case in CASES.items() if case.on_numpy]


def assert_frozen(result, frozen, rtol):
    found = record.figures(result)
    for path, (shape, values) in frozen.items():
        expected = np.reshape(values, shape)
        size = np.abs(expected[np.isfinite(expected)]).max(initial=0)
        np.testing.assert_allclose(found[path], expected, rtol, rtol * size, err_msg=path)
        assert found[path].shape == expected.shape


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.slow] * (name not in QUICK)) for name in record.ENTRIES],
)
def test_an_output_and_its_printout(name):
    result = record.ENTRIES[name]()
    searched = name in CASES and CASES[name].rtol == SEARCHED
    single = name.startswith(("draws of", "power_bound"))  # which are in float32
    assert_frozen(result, OUTPUTS[name], SEARCHED if searched else 1e-5 if single else 1e-8)
    assert isinstance(result, float) or record.printout(result) == PRINTOUTS[name]


@pytest.mark.parametrize("kind", PICKLED)
def test_a_pickle_opens_whole(kind):
    result = pickle.loads((record.FOLDER / "pickles" / f"{kind}.pickle").read_bytes())
    assert type(result) is getattr(ju, kind)
    assert_frozen(result, PICKLED[kind]["figures"], 1e-10)
    assert record.printout(result) == PICKLED[kind]["printout"]


def test_every_class_has_a_pickle_or_its_draws():
    classes = {name for name in ju.__all__ if inspect.isclass(getattr(ju, name))}
    assert classes - {*PICKLED, *record.PROCESSES} == {"DataWarning", "Process", "Status"}


def test_no_table_loses_a_key():
    assert record.table_keys() == record.stored("table_keys")


@pytest.mark.slow
@pytest.mark.parametrize("file", record.stored("critical_values"))
def test_the_options_of_each_key_reach_its_table(file, monkeypatch):
    monkeypatch.setattr(small_calls, "CALLS_ON_NUMPY", math.inf)
    for name in ("total", "collect"):  # so that nothing can be simulated
        monkeypatch.delattr(engine, name)
    frozen = record.stored("critical_values")[file]
    assert record.critical_values(frozen) == pytest.approx(frozen, 1e-7)
