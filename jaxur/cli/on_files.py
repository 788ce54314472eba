"""The commands that test a file. Each returns the exit status."""

import functools
import inspect
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

import numpy as np

import jaxur
from jaxur import cointegration, covariates, panel, prediction, unitroot
from jaxur.analysis.battery import DEFAULT_TESTS
from jaxur.cli.option_flags import Functions, selected_tests
from jaxur.cli.output import records_of, with_notes, write
from jaxur.cli.reading import read
from jaxur.data.gaps import RULES
from jaxur.inference import display
from jaxur.panel import cointegration as panel_cointegration

_ESTIMATORS = ("vecm", "select_order", "screen_pairs", "dynamic_ols", "fully_modified_ols")

OF_SYSTEMS = cointegration.TESTS | {name: getattr(jaxur, name) for name in _ESTIMATORS}
OF_SYSTEMS |= covariates.TESTS | prediction.TESTS
_OF_SLOPES = ("panel_fully_modified_ols", "panel_dynamic_ols", "common_correlated_effects")
_OF_RELATIONS = panel_cointegration.TESTS | {name: getattr(jaxur, name) for name in _OF_SLOPES}
OF_PANELS = panel.TESTS | {"pesaran_cd": jaxur.pesaran_cd} | _OF_RELATIONS


def results_of(
    args: Namespace, functions: Functions, default: Sequence[str], one_variable: bool = False
) -> tuple[Any, dict[str, Any]]:
    """Read the file and run the chosen tests. Return its series, and each test's result."""
    tests, frame, results = selected_tests(args, functions, default), read(args, one_variable), {}
    pvalue = None if args.pvalue == "none" else args.pvalue
    for name, test in tests.items():
        data = frame
        if frame.columns.nlevels > 1 and name not in _OF_RELATIONS:  # which tests --value alone
            data = frame[frame.columns[0][0]]
        if name == "screen_pairs" and args.top:
            test = functools.partial(test, top=args.top)
        if args.bootstrap:
            settings = {"method": args.bootstrap, "reps": args.reps, "key": args.key}
            results[name] = jaxur.bootstrap(test, data, **settings)
        elif "pvalue" in inspect.signature(test).parameters:
            results[name] = test(data, pvalue=pvalue)
        else:
            results[name] = test(data)
    return frame, results


def test_records(name: str, result: jaxur.TestResult) -> list[dict[str, Any]]:
    rows = result.to_frame().reset_index().to_dict("records")
    for row in rows:
        if row["status"] != "OK":
            row |= dict.fromkeys(row.keys() & {"lags", "nobs", "bandwidth", "min_window"})
    return [{"series": None, "test": name, "stat": None, "pvalue": None} | row for row in rows]


def test(args: Namespace) -> int:
    results = results_of(args, unitroot.TESTS, ["adf"])[1]
    parts = (with_notes(test_records(*item), item[1], args.format) for item in results.items())
    records = [record for part in parts for record in part]
    write(args.format, records, (display.report_of(result) for result in results.values()))
    return 0 if any(record["status"] == "OK" for record in records) else 1


def battery(args: Namespace) -> int:
    tests = selected_tests(args, unitroot.TESTS, [test.__name__ for test in DEFAULT_TESTS])
    settings = {"level": args.level, "pvalue": args.pvalue}
    settings["gaps"] = args.gaps if args.gaps in RULES else None
    result = jaxur.battery(read(args), tests=list(tests.values()), **settings)
    records = result.to_frame().reset_index().to_dict("records")
    write(args.format, with_notes(records, result, args.format), [display.report_of(result)])
    return 0 if (result.status == 0).any() else 1


def _system_records(name: str, result: Any, frame: Any, top: int | None) -> list[dict[str, Any]]:
    if isinstance(result, jaxur.PairScreen):
        return records_of(name, result.to_frame(top))
    if not isinstance(result, jaxur.TestResult):
        rows = records_of(name, result.to_frame().reset_index())
        if isinstance(result, jaxur.VECMResult):
            weights = np.vstack([result.vectors, result.restricted])
            se, names = np.vstack([result.vectors_se, result.restricted_se]), result.variables
            for (i, j), weight in np.ndenumerate(weights):
                place = {"equation": f"relation {j + 1}", "regressor": (*names, "restricted")[i]}
                rows.append({"test": name, **place, "coefficient": weight, "se": se[i, j]})
        return rows
    rows = test_records(name, result)
    for i, row in enumerate(rows):
        row["series"] = " ".join(map(str, frame.columns))
        if isinstance(result, jaxur.JohansenResult):
            row |= {"rank": i, "eigenvalue": result.eigenvalues[i]}
            row["chosen_rank"] = None if result.pvalue is None else int(result.rank())
        elif isinstance(result, jaxur.ResidualResult):
            row["vector"] = result.vector.tolist()
    return rows


def coint(args: Namespace) -> int:
    frame, results = results_of(args, OF_SYSTEMS, ["johansen"])
    rows = (
        with_notes(_system_records(name, result, frame, args.top), result, args.format)
        for name, result in results.items()
    )
    records = [row for part in rows for row in part] if args.format in ("csv", "json") else []
    reports = (
        display.report_of(result, (args.top or 30) if name == "screen_pairs" else None)
        for name, result in results.items()
    )
    write(args.format, records, reports)
    return 0


def of_panel(args: Namespace) -> int:
    if not args.regressors and (
        needy := [requested for requested in args.test or () if requested in _OF_RELATIONS]
    ):
        raise ValueError(f"{needy[0]} needs --value and --regressors, which name a file's columns")
    usual = ["pedroni" if args.regressors else "im_pesaran_shin"]
    results, records, reports = results_of(args, OF_PANELS, usual, True)[1], [], []
    for name, result in results.items():
        reports.append(display.report_of(result))
        if isinstance(result, jaxur.PanelRegression):
            rows = records_of(name, result.to_frame().reset_index())
            records += with_notes(rows, result, args.format)
            records += records_of(name, result.units.to_frame().reset_index()) * args.units
            reports += [display.report_of(result.units)] * args.units
            continue
        if args.format in ("csv", "json"):
            rows = [row | {"series": "panel"} for row in test_records(name, result)]
            records += with_notes(rows, result, args.format)
        if isinstance(result, jaxur.PanicResult) and result.factors:
            records += test_records("common_trends", trends := result.trend_tests())
            reports.append(display.report_of(trends))
        if args.units and isinstance(result, jaxur.PanelResult):
            records += test_records(result.units._about.test, result.units)
            reports.append(display.report_of(result.units))
    write(args.format, records, reports)
    return 0
