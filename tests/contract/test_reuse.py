"""A built-in test is not taken for a user's function, which is traced again at every call."""

from functools import partial

import pytest
from public_calls import CASES

import jaxur as ju
from jaxur.inference.parsing import parsed_test
from jaxur.simulation import engine, user_code

OPTIONS = {"hegy": {"period": 4}, "canova_hansen": {"period": 4}}
TESTS = [name for name in CASES if hasattr(getattr(ju, name, None), "_recipe")]


class Reached(Exception):
    """It carries the user's parts of the first job that a call would simulate."""


@pytest.fixture
def user_parts(monkeypatch):
    def stop(job, *_):
        raise Reached(user_code._user_parts(job))

    def of(call):
        with pytest.raises(Reached) as stopped:
            call()
        return stopped.value.args[0]

    monkeypatch.setattr(engine, "for_host", stop)
    return of


@pytest.mark.parametrize("name", TESTS)
def test_a_study_of_a_built_in_test_holds_no_code_of_the_users(name, user_parts):
    test = partial(getattr(ju, name), **OPTIONS.get(name, {}))
    assert user_parts(lambda: ju.simulate(test, 60, reps=100)) == []


@pytest.mark.slow
@pytest.mark.parametrize("name", ["adf", "sadf", "johansen", "fisher", "panic", "kao"])
def test_nor_does_its_bootstrap(name, user_parts):
    y = CASES[name].sample(0)
    assert user_parts(lambda: ju.bootstrap(getattr(ju, name), y, reps=999)) == []


def test_a_custom_test_holds_the_users_function():
    test = parsed_test(ju.custom_test(lambda y: y[-1] / y.std(), name="last")).test
    assert len(user_code._user_parts(test)) == 1
