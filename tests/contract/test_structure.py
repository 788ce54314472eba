"""A test is a value, and the code that all tests share never asks which one it has."""

import ast
import dataclasses
from functools import cache
from pathlib import Path

import pytest

import jaxur as ju
from jaxur.distributions.test import Test

SOURCE = Path(ju.__file__).parent
SHARED = ("simulation", "distributions", "inference", "studies", "analysis")
# The kinds of data, and what makes a panel test from the test of a unit
SHARED_FILES = (
    *("cointegration/systems.py", "cointegration/each_system.py", "cointegration/resampling.py"),
    *("panel/panels.py", "panel/pooled.py", "panel/pooling.py", "panel/panel_findings.py"),
    *("panel/units.py", "panel/cumulants.py", "panel/resampling.py", "panel/preparation.py"),
)
KINDS_OF_DATA = {"Panels", "Systems"}


@cache
def modules():
    paths = sorted(SOURCE.rglob("*.py"))
    return {p.relative_to(SOURCE).as_posix(): ast.parse(p.read_bytes()) for p in paths}


def is_shared(path):
    return path.split("/")[0] in SHARED or path in SHARED_FILES


@cache
def particulars():
    """The names of the test functions, their builders, and the classes in the tests' folders."""
    folders = ("unitroot", "cointegration", "panel", "covariates", "prediction")
    definitions = [
        node
        for path, tree in modules().items()
        if path.split("/")[0] in folders and not is_shared(path)
        for node in tree.body
    ]
    names = {
        node.name
        for node in definitions
        if isinstance(node, ast.ClassDef)
        or any(
            ast.unparse(mark).startswith(("applies(", "builder("))
            for mark in getattr(node, "decorator_list", ())
        )
    }
    return {name for name in names - KINDS_OF_DATA if not name.endswith("Result")}


def questions(tree):
    """The comparisons, look-ups and checks of type that single out a test."""
    for node in ast.walk(tree):
        asks_type = isinstance(node, ast.Call) and ast.unparse(node.func) in (
            "isinstance",
            "issubclass",
        )
        if isinstance(node, ast.Compare | ast.MatchValue | ast.MatchClass) or asks_type:
            words = {
                getattr(part, "id", None) or getattr(part, "attr", None) or part.value
                for part in ast.walk(node)
                if isinstance(part, ast.Name | ast.Attribute | ast.Constant)
                and not ast.unparse(part).startswith("self.")
            }
            if words & particulars():
                yield ast.unparse(node)


def test_shared_code_never_asks_which_test_it_has():
    asked = {path: list(questions(tree)) for path, tree in modules().items() if is_shared(path)}
    assert set(SHARED_FILES) <= set(asked)
    assert not {path: lines for path, lines in asked.items() if lines}


@pytest.mark.parametrize(
    "line",
    [
        "test.name == 'kpss'",
        "test.key.name in ('hadri', 'cips')",
        "function is ju.johansen",
        "isinstance(test.law, ByCorrelation)",
    ],
)
def test_such_a_question_would_be_noticed(line):
    assert list(questions(ast.parse(line)))


def test_a_test_has_a_few_fields_and_no_subclasses_or_registries():
    for name in ju.__all__:
        getattr(ju, name)
    assert not Test.__subclasses__()
    assert len([field for field in dataclasses.fields(Test) if field.init]) <= 8
    assert not [path for path, tree in modules().items() if "singledispatch" in ast.dump(tree)]


def test_the_numerics_get_numpy_or_jax_in_one_way():
    numerics = {path: tree for path, tree in modules().items() if path.startswith("numerics/")}
    assert numerics
    assert not [path for path, tree in numerics.items() if "id='namespace'" in ast.dump(tree)]


def test_a_step_on_given_arrays_never_calls_jax_itself():
    """It would turn NumPy's float64 into float32."""
    texts = [ast.unparse(tree) for tree in modules().values()]
    steps = [text for text in texts if "@on_given_arrays" in text]
    assert steps
    assert not [text[:60] for text in steps if "import jax.numpy as jnp" in text]
