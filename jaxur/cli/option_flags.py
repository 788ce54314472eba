"""The functions that a command runs, and their options as flags."""

import argparse
import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from jaxur.data.gaps import RULES

Functions = Mapping[str, Callable[..., Any]]

_SHORT = {
    "pp": "phillips_perron",
    "union": "union_of_rejections",
    "eg": "engle_granger",
    "po": "phillips_ouliaris",
    "pairs": "screen_pairs",
    "ls": "lee_strazicich",
    "gh": "gregory_hansen",
    "llc": "levin_lin_chu",
    "ips": "im_pesaran_shin",
    "cd": "pesaran_cd",
    "lr": "likelihood_ratio",
    "fmols": "panel_fully_modified_ols",
    "dols": "panel_dynamic_ols",
    "cce": "common_correlated_effects",
    "ccr": "canonical_cointegrating_regression",
    "bg": "bykhovskaya_gorin",
    "pmg": "pooled_mean_group",
    "mg": "mean_group",
    "dfe": "dynamic_fixed_effects",
}


def _integer_or_rule(text: str) -> int | str:
    return int(text) if text.lstrip("-").isdigit() else text


def _integers(text: str) -> int | list[int]:
    try:
        return list(map(int, text.split(","))) if "," in text else int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be such as 4 or 1,12; got {text!r}") from None


def _orders(text: str) -> int | list[int] | str:
    return text if text.isalpha() else _integers(text)


def _weights(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be such as 1,-1,-1; got {text!r}") from None


_OPTIONS: dict[str, dict[str, Any]] = {
    "trend": {"choices": ("n", "c", "ct", "ctt", "t", "rc", "rt")},
    "lags": {"type": _integer_or_rule, "help": "a number, or a rule such as aic or bic"},
    "order": {"type": _orders, "help": "the lags in levels: such as 2 or 2,1,0, or aic or bic"},
    "mean_lags": {"type": int, "help": "of the period means, for cs_ardl"},
    "eigenvalues": {"type": int, "help": "how many of the largest enter (1)"},
    "max_lags": {"type": int},
    "min_lags": {"type": int},
    "bandwidth": {"type": _integer_or_rule, "help": "a number, or a rule such as andrews"},
    "kernel": {},
    "statistic": {"help": "which of the test's statistics"},
    "cbar": {"type": float},
    "frequency": {"type": _weights, "help": "the frequency of a Fourier test, such as 1 or 1,2,3"},
    "period": {"type": int, "help": "the observations in a seasonal cycle"},
    "seasonal_dummies": {"action": argparse.BooleanOptionalAction},
    "horizon": {"type": _integers, "help": "of the variance ratio; for ivx also such as 1,12"},
    "alternative": {"choices": ("two-sided", "greater", "less"), "help": "the sign of a slope"},
    "coverage": {"type": float, "help": "of the interval for a slope"},
    "trim": {"type": float, "help": "the share of break dates left out at each end"},
    "breaks": {"type": int, "choices": (1, 2)},
    "model": {"help": "what breaks, such as crash or regime"},
    "lags_by_date": {"action": "store_true", "default": None},
    "min_window": {"type": int, "help": "the rows of the smallest regression"},
    "drift": {"action": "store_true", "default": None},
    "demean": {"action": "store_true", "default": None, "help": "take off each period's mean"},
    "dof": {"action": "store_true", "default": None, "help": "correct the units' variances"},
    "standardise": {"action": argparse.BooleanOptionalAction, "help": "the units, for panic"},
    "rank": {"type": int, "help": "of a VECM (1)"},
    "method": {"help": "ml or two-step for a VECM; mean-group or pooled for a panel's slopes"},
    "covariance": {
        "choices": ("units", "long-run", "robust", "information"),
        "help": "of a panel's slopes",
    },
    "bias_correction": {"action": "store_true", "default": None, "help": "of a panel's slopes"},
    "factors": {"type": _integer_or_rule, "help": "a number, or a criterion such as ic1"},
    "max_factors": {"type": int},
    "initial": {"type": float, "help": "the variance of the start, over the stationary one"},
    "vector": {"type": _weights, "help": "known weights, such as 1,-1,-1"},
    "leads": {"type": _integer_or_rule},
    "criterion": {"help": "aic, bic, hqic or pic"},
    "adjust": {"help": "bh, by or holm"},
    "min_overlap": {"type": int, "help": "the fewest periods that a screened pair must share"},
}

_RENAMED = {"frequency": "cycles"}  # since --frequency is that of a file's dates


def _flag(option: str) -> str:
    return f"--{_RENAMED.get(option, option).replace('_', '-')}"


def _takes(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    parameters = dict(inspect.signature(function).parameters)
    if "exog" in parameters:  # whose breaks are dates, which have a flag of their own
        parameters.pop("breaks", None)
    if "settings" in parameters:  # those of its default test
        return {**_takes(parameters["test"].default), **parameters}
    return parameters


def _full_name(name: str, functions: Functions) -> str:
    """Spell out a short name. Outside a panel, dols and fmols are the estimators of one system."""
    full = _SHORT.get(name, name)
    return full if full in functions or name not in _SHORT else full.removeprefix("panel_")


def add_flags(command: argparse.ArgumentParser, functions: Functions, own: Sequence[str]) -> None:
    """Add a flag for each option of the functions, but for the command's ``own``."""

    def names(text: str) -> list[str]:
        given = (name.strip().lower().replace("-", "_") for name in text.split(","))
        full_names = [_full_name(name, functions) for name in given]
        if not set(full_names) <= set(functions):
            raise argparse.ArgumentTypeError(f"must be among {', '.join(functions)}; got {text!r}")
        return full_names

    listed = f"one or more, with commas, of {', '.join(functions)}"
    if len(functions) > 1:
        command.add_argument("--test", type=names, action="extend", help=listed)
    group = command.add_argument_group("options of the tests, as in Python")
    taken = {name for function in functions.values() for name in _takes(function)} - set(own)
    for name in filter(taken.__contains__, _OPTIONS):
        group.add_argument(_flag(name), **_OPTIONS[name])


def selected_tests(
    args: argparse.Namespace, functions: Functions, default: Sequence[str]
) -> dict[str, functools.partial[Any]]:
    """Return each function that ``--test`` chose, with the flags that it takes bound to it.

    A flag that none takes is an error.
    """
    given = {name: getattr(args, _RENAMED.get(name, name), None) for name in _OPTIONS}
    given = {name: value for name, value in given.items() if value is not None}
    given |= {"gaps": args.gaps} if getattr(args, "gaps", None) in RULES else {}
    tests = {}
    for name in getattr(args, "test", None) or default:
        takes = _takes(functions[name])
        keywords = {k: given[k] for k in given if k in takes}
        if "period" in takes and "period" not in keywords and takes["period"].default is not None:
            raise ValueError(f"--period is needed for {name}, such as 4 for quarters")
        tests[name] = functools.partial(functions[name], **keywords)
    for option in given:
        if not any(option in test.keywords for test in tests.values()):
            raise ValueError(f"{_flag(option)} does not apply to {', '.join(tests)}")
    return tests
