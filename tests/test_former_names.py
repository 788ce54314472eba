"""Pickles of the release that wrote format 1: its results with their printouts, and its names."""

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


def test_a_pickle_opens_before_jaxur_is_imported():
    code = r"import pickle; print(pickle.loads(b'cjaxur.core.status\nStatus\n.').GAP.name)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "GAP"
