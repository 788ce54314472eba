"""The command line's flags."""

import argparse
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import jaxur
from jaxur.cli import on_files, on_panels, over_time, paper, reading, studies
from jaxur.cli.option_flags import Functions, add_flags
from jaxur.cli.output import FORMATS
from jaxur.data.files.reading import FREQUENCIES
from jaxur.data.gaps import RULES
from jaxur.inference.parsing import KINDS
from jaxur.inference.resampling.schemes import METHODS
from jaxur.studies.samplers.target import SAMPLERS, USUAL_REPS
from jaxur.unitroot import TESTS

Add = Callable[..., Any]

_GAPS = (
    "at a gap in a series: stop, drop its row from every series, test the longest unbroken "
    "stretch, or skip it"
)


def _length(text: str) -> float:
    return math.inf if text == "inf" else int(text)


def _numbers(text: str) -> list[float]:
    """Parse a list of numbers such as 0,-5,-10, or a range first:last:count."""
    try:
        if ":" not in text:
            return [float(part) for part in text.split(",")]
        first, last, count = text.split(":")
        return np.linspace(float(first), float(last), int(count)).tolist()
    except ValueError:
        message = f"must be numbers such as 0,-5,-10, or first:last:count; got {text!r}"
        raise argparse.ArgumentTypeError(message) from None


def _file(add: Add) -> Add:
    what = "text, Excel, ODS, Stata or Parquet, also zipped; - for standard input"
    add("file", help=what).required = False  # since --log may have taken it
    add("--columns", nargs="+", action="extend", metavar="NAME", help="the series to test (all)")
    add("--log", nargs="*", action="extend", metavar="NAME", help="take logs, of these or of all")
    add("--diff", action="count", default=0, help="take first differences; twice for second ones")
    add("--decimal", choices=(".", ","), metavar="MARK", help="if the file leaves it in doubt")
    add("--sheet", help="the sheet of a workbook, or the file of a zip archive")
    add("--time", metavar="NAME", help="the column of periods, or none to keep the rows' order")
    add("--unit", metavar="NAME", help="the column of units in a long file, or several with commas")
    add("--value", metavar="NAME", help="the column of values in a long file")
    add("--encoding", metavar="NAME", help="of a text file, such as cp1250")
    add("--header", type=int, metavar="ROW", help="the row with the names, from 1; 0 for none")
    add("--na", nargs="+", action="extend", metavar="MARK", help="marks of a missing value")
    add("--frequency", metavar="NAME", help=f"the periods to keep: {', '.join(FREQUENCIES)}")
    add("--gaps", choices=("error", "drop", *RULES), help=_GAPS)
    add("--start", metavar="PERIOD", help="the first period to keep, such as 1950 or 1950Q2")
    add("--end", metavar="PERIOD", help="the last period to keep")
    add("--zero", nargs="+", action="extend", metavar="MARK", help="marks of a zero, such as -")
    return add


def _pvalues(add: Add) -> Add:
    add("--pvalue", choices=(*KINDS, "none"), default="finite")
    add("--bootstrap", choices=METHODS, help="take the p-values from this bootstrap")
    add("--reps", type=int, default=1999, help="its number of draws (1999)")
    add("--key", "--seed", type=int, default=0, help="its seed (0)")
    return add


def _exog(add: Add) -> Add:
    what = "columns of further regressors, such as dummies, which --log leaves as they are"
    add("--exog", nargs="+", action="extend", metavar="NAME", help=what)
    return add


def _relation(add: Add) -> Add:
    what = "the columns of a long file that --value is regressed on"
    add("--regressors", nargs="+", action="extend", metavar="NAME", help=what)
    add("--units", action="store_true", help="show each unit's own figures too")
    return add


def _drawn(add: Add, usual: str | None = None) -> Add:
    add("--level", type=float, default=0.05)
    optional = {"nargs": "?", "const": usual} if usual else {}
    what = "draw it to a .png, .pdf or .svg file" + f" ({usual})" * bool(usual)
    add("--plot", metavar="FILE", help=what, **optional)
    return add


def _study(add: Add, target: float | None = None) -> Add:
    usual_target, usual_reps = (f" ({target})", "") if target else ("", f" ({USUAL_REPS})")
    add("--nobs", type=_length, default=100, help="the length of the series (100)")
    add("--target-se", type=float, metavar="SE", help=f"run to this standard error{usual_target}")
    add("--reps", type=int, help=f"the number of paths{usual_reps}, or with --target-se the most")
    add("--sampler", choices=SAMPLERS, metavar="NAME", help="how to draw the paths, such as plain")
    add("--key", "--seed", type=int, default=0, help="the seed (0)")
    add("--checkpoint", metavar="FILE", help="keep the progress here, and go on from it")
    return add


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(prog="jaxur", description="Unit roots and cointegration.")
    top.add_argument("--version", action="version", version=f"jaxur {jaxur.__version__}")
    subparsers = top.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, run: Any, functions: Functions, summary: str, *own: str) -> Add:
        subparser = subparsers.add_parser(name, help=summary, description=summary)
        subparser.set_defaults(command=run)
        subparser.add_argument("--format", choices=FORMATS, default="table")
        what = "also save the tables to a .docx, .tex, .md or .csv file"
        subparser.add_argument("--output", metavar="FILE", help=what)
        if functions:
            add_flags(subparser, functions, own)
        return subparser.add_argument

    _file(command("inspect", reading.inspect_file, {}, "Show how a file is read."))

    summary = "Run several tests on each series of a file, and give a verdict."
    add = _file(command("battery", on_files.battery, TESTS, summary))
    add("--level", type=float, default=0.05)
    add("--pvalue", choices=KINDS, default="finite")

    _pvalues(_file(command("test", on_files.test, TESTS, "Test each series of a file.")))

    summary = "Make a paper's table of unit-root tests, in levels and in differences."
    add = _file(command("table", paper.table, paper.OF_TABLES, summary, "trend"))
    add("--trend", "--trends", action="append", help="such as ct, or c,ct for a panel each (c)")
    add("--differences", type=int, choices=(0, 1, 2), help="the highest to show, as --diff (1)")
    what = "the columns of a long file, each of which is tested as a panel"
    add("--variables", nargs="+", action="extend", metavar="NAME", help=what)
    add("--level", type=float, default=0.05, help="at which the order is decided (0.05)")
    add("--pvalue", choices=KINDS, default="finite")
    add("--digits", type=int, default=2, help="the decimals of a statistic (2)")
    add("--title", help="of the table")

    summary = "Test the series of a file for cointegration, or fit a model to them."
    add = _exog(_pvalues(_file(command("coint", on_files.coint, on_files.OF_SYSTEMS, summary))))
    what = "the last period before each break, for johansen and vecm"
    add("--break-dates", nargs="+", action="extend", metavar="PERIOD", help=what)
    add("--top", type=int, help="how many pairs of a screen to show (30; all in csv and json)")

    summary = "Fit an ARDL model of a file's first series on the others, with its bounds test."
    _exog(_pvalues(_file(command("ardl", on_files.ardl, on_files.OF_ARDL, summary))))

    summary = "Test the series of a file as one panel."
    _relation(_pvalues(_file(command("panel", on_panels.of_panel, on_panels.OF_PANELS, summary))))

    summary = "Estimate the long-run slopes of a dynamic panel in a long file."
    _relation(_file(command("dynamic-panel", on_panels.dynamic, on_panels.OF_DYNAMIC, summary)))

    summary = "Test each series of a file for bubbles, and date them."
    add = _drawn(
        _pvalues(_file(command("bubbles", over_time.bubbles, over_time.OF_BUBBLES, summary))),
        "bubbles.png",
    )
    add("--min-duration", type=int, help="the fewest periods in an episode (log T)")
    add("--familywise", action="store_true", help="hold the level over all dates")

    summary = "Run a test on each window of a file's series."
    add = _drawn(
        _file(command("rolling", over_time.rolling, over_time.OF_WINDOWS, summary)), "rolling.png"
    )
    add("--window", type=int, required=True, help="its observations")
    add("--step", type=int, default=1, help="from one window to the next (1)")
    add("--expanding", action="store_true", help="begin every window with the data")
    add("--band", action="store_true", help="add critical values that hold over all windows")
    add("--pvalue", choices=(*KINDS, "none"), default="finite")

    summary = "Simulate a test's critical values."
    add = _study(command("critical-values", studies.critical_values, TESTS, summary))
    add("--levels", type=_numbers, nargs="+", default=[[0.01, 0.05, 0.10]])

    add = _study(
        command("power", studies.power, TESTS, "Simulate power curves, with the envelope."),
        studies.POWER_TARGET,
    )
    add("--c", type=_numbers, nargs="+", help="such as --c 0 -5 -10, or --c=0:-30:16")
    _drawn(add)
    return top


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """Parse a command, in which the file may follow ``--log`` as if it were one of its names."""
    args = (top := parser()).parse_args(argv)
    if getattr(args, "file", "") is None:
        if not args.log:
            top.error("the following arguments are required: file")
        args.file = args.log.pop()
    return args
