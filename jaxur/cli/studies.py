"""The commands that simulate. Each returns the exit status."""

import itertools
from argparse import Namespace
from collections.abc import Mapping
from typing import Any

import numpy as np

import jaxur
from jaxur.cli.option_flags import selected_tests
from jaxur.cli.output import figure_for, records_of, write
from jaxur.inference import display
from jaxur.numerics.trend import TERMS
from jaxur.runtime import devices
from jaxur.simulation.checkpoint import Checkpoint, header_of
from jaxur.studies.samplers.target import USUAL_REPS
from jaxur.studies.studied_statistic import parse_test
from jaxur.unitroot import TESTS

POWER_TARGET = 0.004


def _accuracy(args: Namespace, usual_target: float | None) -> dict[str, Any]:
    """Return the options that set a study's accuracy: its paths, target and sampler.

    A checkpoint that began with a number of plain paths goes on with them.
    """
    given = {"reps": args.reps, "target_se": args.target_se, "sampler": args.sampler}
    if args.reps is None and args.target_se is None:
        header = args.checkpoint and header_of(args.checkpoint, devices.of_all_processes())
        fixed = usual_target is None or (header and "target_se" not in header.get("study", {}))
        given |= {"reps": USUAL_REPS} if fixed else {"target_se": usual_target}
    return {name: value for name, value in given.items() if value is not None}


def _run(
    args: Namespace, name: str, tests: Mapping[str, Any], usual_target: float | None = None
) -> dict[str, Any]:
    """Return the options of all the command's studies, which share one checkpoint."""
    settings = _accuracy(args, usual_target) | {"key": args.key}
    if args.checkpoint is None:
        return settings
    flags = {k: v for k, v in vars(args).items() if k in ("nobs", "levels", "level", "c")}
    labels = [parse_test(test, args.nobs).label for test in tests.values()]
    study = {"command": name, "tests": labels} | flags | settings
    return settings | {"checkpoint": Checkpoint(args.checkpoint, study, devices.of_all_processes())}


def critical_values(args: Namespace) -> int:
    levels = list(itertools.chain(*args.levels))
    tests = selected_tests(args, TESTS, ["adf"])
    settings = _run(args, "critical-values", tests)
    results = {
        name: jaxur.critical_values(test, args.nobs, levels, **settings)
        for name, test in tests.items()
    }
    records = [
        row for name, result in results.items() for row in records_of(name, result.to_frame())
    ]
    write(args, records, (display.report_of(result) for result in results.values()))
    return 0


def power(args: Namespace) -> int:
    tests = selected_tests(args, TESTS, ["adf", "dfgls"])
    figure = args.plot and figure_for(args.plot)
    c = np.linspace(0, -30, 16) if args.c is None else np.concatenate(args.c)
    nulls = [parse_test(test, args.nobs) for test in tests.values()]
    if any(subject.parsed and subject.parsed.test.about.labels for subject in nulls):
        raise ValueError("--test must have one statistic here; power_curve in Python takes several")
    if args.c is None and all(
        isinstance(null.null_process, jaxur.LocalLevel | jaxur.Bubble) for null in nulls
    ):
        c = np.abs(c)
    settings = _run(args, "power", tests, POWER_TARGET)
    curves = {
        name: jaxur.power_curve(test, args.nobs, c, level=args.level, **settings)
        for name, test in tests.items()
    }
    trends = {null.parsed.test.null.terms for null in nulls if null.parsed}
    if len(trends) == 1 and all(
        isinstance(null.null_process, jaxur.LocalToUnity) for null in nulls
    ):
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
    used = (f"{curve.reps:,} ({curve.sampler})" for curve in curves.values() if curve.reps)
    paths = " and ".join(dict.fromkeys(used))
    facts["paths"] = f"{paths}, for standard errors of at most {worst:.4f}"
    columns = {name: display.figures(curve.power) for name, curve in curves.items()}
    table = display.Report(title, facts, {"c": display.figures(c, "g")} | columns)
    records = [row for name, curve in curves.items() for row in records_of(name, curve.to_frame())]
    write(args, records, [table])
    return 0
