"""Pickles of the releases that wrote formats 1 and 2: their results with their printouts."""

import copy
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import jaxur as ju
from jaxur.cointegration.systems import Systems
from jaxur.distributions.test import Test
from jaxur.inference.parsing import parsed_test

SAMPLE = Path(__file__).with_name("format_1") / "results.pickle"


def test_pickled_results_open_and_print_as_they_did():
    stored = pickle.loads(SAMPLE.read_bytes())
    names, _ = stored.pop("names")
    assert all(getattr(ju, name) is value for name, value in names.items())
    for result, printout in stored.values():
        assert str(result) == printout


def test_results_that_lack_the_newer_fields_open_and_print_as_they_did():
    stored = pickle.loads((SAMPLE.parents[1] / "format_2" / SAMPLE.name).read_bytes())
    for result, printout in stored.values():
        assert str(result) == str(copy.deepcopy(result)) == printout


def test_a_pickle_opens_before_jaxur_is_imported():
    code = r"import pickle; print(pickle.loads(b'cjaxur.core.status\nStatus\n.').GAP.name)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "GAP"


# Each result is a pickle of its own, so that it has to bring in the classes that it needs.
HOLDING_TESTS = pickle.loads((SAMPLE.parents[1] / "format_2" / "holding_tests.pickle").read_bytes())


def opened(name):
    return pickle.loads(HOLDING_TESTS[name][0])


@pytest.mark.parametrize("name", HOLDING_TESTS)
def test_results_that_hold_a_test_open_and_print_as_they_did(name):
    result, printout = opened(name), HOLDING_TESTS[name][1]
    assert str(result) == str(pickle.loads(pickle.dumps(result))) == printout


@pytest.mark.parametrize("name", [name for name in HOLDING_TESTS if name.startswith("rolling")])
def test_a_former_class_opens_as_the_test_that_its_function_applies(name):
    windows = opened(name)._windows
    expected = parsed_test(windows.function).test
    if isinstance(expected.kind, Systems):
        expected = expected.with_options(dim=windows.test.kind.dim)
    assert type(windows.test) is Test
    assert windows.test == expected
    assert hash(windows.test) == hash(expected)


def test_opened_results_go_on_to_use_their_tests():
    y = np.random.default_rng(0).normal(size=70).cumsum()
    rolled = ju.rolling(ju.adf, y, window=50, step=10, lags=1)
    np.testing.assert_allclose(opened("rolling_adf_band").band(reps=100), rolled.band(reps=100))
    np.testing.assert_allclose(opened("sadf").critical_sequence(), ju.sadf(y).critical_sequence())


def test_opened_results_have_notes():
    (note,) = opened("rolling_adf_band").notes
    assert HOLDING_TESTS["rolling_adf_band"][1].endswith(note)
    assert opened("sadf").notes == ()


def printed_in_a_new_process(pickled):
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer))"
    output = subprocess.check_output([sys.executable, "-c", code], input=pickled)
    return output.decode().splitlines()


def test_a_result_that_holds_a_test_opens_in_a_new_process():
    pickled, printout = HOLDING_TESTS["rolling_kpss"]
    assert printed_in_a_new_process(pickled) == printout.splitlines()
    assert printed_in_a_new_process(pickle.dumps(pickle.loads(pickled))) == printout.splitlines()


def test_the_former_classes_are_absent_until_a_pickle_asks():
    code = (
        "import sys, jaxur; jaxur.rolling, jaxur.adf; print('jaxur._former_tests' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
