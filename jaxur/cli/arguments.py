"""The command line's flags."""

import argparse
import math
from typing import Any

import numpy as np

import jaxur
from jaxur.cli import commands
from jaxur.core.trend import TERMS
from jaxur.unitroot import TESTS


def _integer_or_rule(text: str) -> int | str:
    return int(text) if text.lstrip("-").isdigit() else text


def _length(text: str) -> float:
    return math.inf if text == "inf" else int(text)


def _tests(text: str) -> list[str]:
    names = [name.strip().lower().replace("-", "_") for name in text.split(",")]
    names = ["phillips_perron" if name == "pp" else name for name in names]
    if not set(names) <= set(TESTS):
        raise argparse.ArgumentTypeError(f"must be among {', '.join(TESTS)}; got {text!r}")
    return names


def _numbers(text: str) -> list[float]:
    """0,-5,-10, or first:last:count."""
    try:
        if ":" not in text:
            return [float(part) for part in text.split(",")]
        first, last, count = text.split(":")
        return np.linspace(float(first), float(last), int(count)).tolist()
    except ValueError:
        message = f"must be numbers such as 0,-5,-10, or first:last:count; got {text!r}"
        raise argparse.ArgumentTypeError(message) from None


def _command(commands: Any, name: str, run: Any, summary: str) -> argparse.ArgumentParser:
    """A command with the flags that all have."""
    command: argparse.ArgumentParser = commands.add_parser(name, help=summary, description=summary)
    command.set_defaults(command=run)
    add = command.add_argument
    add("--test", type=_tests, action="extend", help=f"one or more of {', '.join(TESTS)}")
    add("--format", choices=("table", "csv", "json"), default="table")
    add = command.add_argument_group("options of the tests, as in Python").add_argument
    add("--trend", choices=(*TERMS, "t"))
    add("--lags", type=_integer_or_rule, help="a number, or a rule such as aic, bic or maic")
    add("--max-lags", type=int)
    add("--bandwidth", type=_integer_or_rule, help="a number, or a rule such as andrews")
    add("--kernel")
    add("--statistic", help="which of the test's statistics, such as t or rho")
    add("--cbar", type=float)
    add("--period", type=int, help="the observations in a seasonal cycle")
    add("--seasonal-dummies", action=argparse.BooleanOptionalAction)
    add("--horizon", type=int, help="of the variance ratio")
    add("--trim", type=float, help="the share of break dates left out at each end")
    add("--drift", action="store_true", default=None)
    return command


def _study(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--nobs", type=_length, default=100, help="the length of the series (100)")
    add("--reps", type=int, default=100_000, help="the number of paths (100000)")
    add("--key", "--seed", type=int, default=0, help="the seed (0)")


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(prog="jaxur", description="Unit-root tests and their power.")
    top.add_argument("--version", action="version", version=f"jaxur {jaxur.__version__}")
    each = top.add_subparsers(required=True, metavar="COMMAND")

    add = _command(each, "test", commands.test, "Test each series of a file.").add_argument
    add("file", help="CSV, TSV, xlsx, Stata or Parquet; - for standard input")
    add("--columns", nargs="+", action="extend", metavar="NAME", help="the series to test (all)")
    add("--log", action="store_true", help="test the logarithms")
    add("--pvalue", choices=("finite", "asymptotic", "none"), default="finite")
    add("--decimal", choices=(".", ","), metavar="MARK", help="if the file leaves it in doubt")
    add("--sheet", help="the sheet of a workbook")

    summary = "Simulate a test's critical values."
    command = _command(each, "critical-values", commands.critical_values, summary)
    _study(command)
    command.add_argument("--levels", type=_numbers, nargs="+", default=[[0.01, 0.05, 0.10]])

    command = _command(each, "power", commands.power, "Simulate power curves, with the envelope.")
    _study(command)
    add = command.add_argument
    add("--c", type=_numbers, nargs="+", help="such as --c 0 -5 -10, or --c=0:-30:16")
    add("--level", type=float, default=0.05)
    add("--plot", metavar="FILE", help="draw the curves to a .png, .pdf or .svg file")
    return top
