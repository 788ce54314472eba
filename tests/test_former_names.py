"""Pickles of the releases that wrote formats 1 and 2: their results with their printouts."""

import copy
import pickle
import subprocess
import sys
from pathlib import Path

import jaxur as ju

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
