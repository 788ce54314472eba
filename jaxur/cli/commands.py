"""What each command does. It returns the exit status."""

import functools
import inspect
import itertools
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

import jaxur
from jaxur.cli.output import write
from jaxur.core.trend import TERMS
from jaxur.inference import display
from jaxur.studies.subject import parse_test
from jaxur.unitroot import TESTS

_OPTIONS = (
    "trend",
    "lags",
    "max_lags",
    "bandwidth",
    "kernel",
    "statistic",
    "cbar",
    "period",
    "horizon",
    "trim",
    "drift",
    "seasonal_dummies",
)


def _tests(args: Namespace, default: Sequence[str]) -> dict[str, functools.partial[Any]]:
    """Each test with the flags that it takes. A flag that none takes is an error."""
    given = {name: value for name in _OPTIONS if (value := getattr(args, name)) is not None}
    tests = {}
    for name in args.test or default:
        takes = inspect.signature(TESTS[name]).parameters
        tests[name] = functools.partial(TESTS[name], **{k: given[k] for k in given if k in takes})
        if "period" in takes and "period" not in given:
            raise ValueError(f"--period is needed for {name}, such as 4 for quarters")
    for option in given:
        if not any(option in test.keywords for test in tests.values()):
            raise ValueError(f"--{option.replace('_', '-')} does not apply to {', '.join(tests)}")
    return tests


def _logarithms(frame: Any) -> Any:
    for name, column in frame.items():
        if (column <= 0).any():
            row = (column <= 0).idxmax()
            raise ValueError(
                f"--log needs positive values, but column {name!r} has {column[row]:g} in row "
                f"{row}; leave it out with --columns"
            )
    return np.log(frame)


def test(args: Namespace) -> int:
    tests = _tests(args, ["adf"])
    names = args.columns and [name.strip() for text in args.columns for name in text.split(",")]
    frame = jaxur.read_table(args.file, columns=names, decimal=args.decimal, sheet=args.sheet)
    frame = _logarithms(frame) if args.log else frame
    pvalue = None if args.pvalue == "none" else args.pvalue
    results = {name: run(frame, pvalue=pvalue) for name, run in tests.items()}
    records = []
    for name, result in results.items():
        for row in result.to_frame().reset_index().to_dict("records"):
            if row["status"] != "OK":
                row |= dict.fromkeys(row.keys() & {"lags", "nobs", "bandwidth"})
            records.append({"series": None, "test": name, "stat": None, "pvalue": None} | row)
    write(args.format, records, (r._report(None).text() for r in results.values()))
    return 0 if any(record["status"] == "OK" for record in records) else 1


def _run(args: Namespace) -> dict[str, Any]:
    return {"reps": args.reps, "key": args.key}


def _records(name: str, result: Any) -> list[dict[str, Any]]:
    return [{"test": name} | row for row in result.to_frame().to_dict("records")]


def critical_values(args: Namespace) -> int:
    levels = list(itertools.chain(*args.levels))
    results = {
        name: jaxur.critical_values(run, args.nobs, levels, **_run(args))
        for name, run in _tests(args, ["adf"]).items()
    }
    records = [record for item in results.items() for record in _records(*item)]
    write(args.format, records, map(str, results.values()))
    return 0


def _figure(path: str) -> Any:
    """An empty figure, once it is clear that it can be saved there."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.5), layout="constrained")
    if not Path(path).absolute().parent.is_dir():
        raise ValueError(f"--plot: there is no folder {Path(path).parent}")
    if Path(path).suffix[1:].lower() not in figure.canvas.get_supported_filetypes():
        raise ValueError(f"--plot must end in an image type such as .png or .pdf; got {path!r}")
    return figure


def power(args: Namespace) -> int:
    tests = _tests(args, ["adf", "dfgls"])
    figure = args.plot and _figure(args.plot)
    c = np.linspace(0, -30, 16) if args.c is None else np.concatenate(args.c)
    nulls = [parse_test(run, args.nobs) for run in tests.values()]
    if any(subject.request and subject.request.procedure.labels for subject in nulls):
        raise ValueError("--test must have one statistic here; power_curve in Python takes several")
    if args.c is None and all(isinstance(s.null_process, jaxur.LocalLevel) for s in nulls):
        c = np.abs(c)
    curves = {
        name: jaxur.power_curve(run, args.nobs, c, level=args.level, **_run(args))
        for name, run in tests.items()
    }
    trends = {s.request.procedure.terms for s in nulls if s.request}
    if len(trends) == 1 and all(isinstance(s.null_process, jaxur.LocalToUnity) for s in nulls):
        trend = list(TERMS)[trends.pop()]
        envelope = jaxur.power_envelope(args.nobs, c, trend=trend, level=args.level)
        curves = {"envelope": envelope} | curves
    title = f"Size-adjusted power at level {args.level:g}, T = {args.nobs}"
    if figure:
        ax = figure.subplots()
        for curve in curves.values():
            curve.plot(ax).set_title(title)
        figure.savefig(args.plot, dpi=150)
    facts = {name: curve._study.label for name, curve in curves.items()}
    worst = max(float(curve.se.max()) for curve in curves.values())
    facts["paths"] = f"{args.reps:,}, for standard errors of at most {worst:.4f}"
    columns = {name: display.figures(curve.power) for name, curve in curves.items()}
    table = display.Report(title, facts, {"c": display.figures(c, "g")} | columns)
    records = [record for item in curves.items() for record in _records(*item)]
    write(args.format, records, [table.text()])
    return 0
