"""The commands that test a file. Each returns the exit status."""

import functools
import inspect
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

import numpy as np

import jaxur
from jaxur import cointegration, covariates, prediction, unitroot
from jaxur.analysis.battery import DEFAULT_TESTS
from jaxur.cli.option_flags import Functions, selected_tests
from jaxur.cli.output import records_of, with_notes, write
from jaxur.cli.reading import exog_names, read
from jaxur.data.gaps import RULES
from jaxur.inference import display

_OF_ONE_VECTOR = ("dynamic_ols", "fully_modified_ols", "canonical_cointegrating_regression")
_ESTIMATORS = ("vecm", "select_order", "screen_pairs", *_OF_ONE_VECTOR)

OF_SYSTEMS = cointegration.TESTS | {name: getattr(jaxur, name) for name in _ESTIMATORS}
OF_SYSTEMS |= covariates.TESTS | prediction.TESTS
OF_ARDL = {"ardl": OF_SYSTEMS["ardl"]}


def _with_data(args: Namespace, tests: Functions, frame: Any) -> tuple[Functions, Any]:
    """Give ``--exog`` and ``--break-dates`` to the tests, and return the series that are left."""
    names, dates = exog_names(args), getattr(args, "break_dates", None)
    given = {"exog": ("--exog", frame[names])} if names else {}
    if dates:
        given["breaks"] = "--break-dates", [date for part in dates for date in part.split(",")]
    for option, (flag, value) in given.items():
        for name, test in tests.items():
            if option not in inspect.signature(test).parameters:
                raise ValueError(f"{flag} does not apply to {name}")
        tests = {name: functools.partial(test, **{option: value}) for name, test in tests.items()}
    return tests, frame.drop(columns=names) if names else frame


def takes_x(function: Any) -> bool:
    return "x" in inspect.signature(function).parameters


def results_of(
    args: Namespace, functions: Functions, default: Sequence[str], one_variable: bool = False
) -> tuple[Any, dict[str, Any]]:
    """Read the file and run the chosen tests. Return its series, and each test's result."""
    tests, frame = _with_data(
        args, selected_tests(args, functions, default), read(args, one_variable)
    )
    results = {}
    for name, test in tests.items():
        data = frame
        if frame.columns.nlevels > 1 and not takes_x(test):  # so it tests --value alone
            data = frame[frame.columns[0][0]]
        if name == "screen_pairs" and args.top:
            test = functools.partial(test, top=args.top)
        if getattr(args, "bootstrap", None):
            settings = {"method": args.bootstrap, "reps": args.reps, "key": args.key}
            results[name] = jaxur.bootstrap(test, data, **settings)
        elif "pvalue" in inspect.signature(test).parameters:
            results[name] = test(data, pvalue=None if args.pvalue == "none" else args.pvalue)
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
    write(args, records, (display.report_of(result) for result in results.values()))
    return 0 if any(record["status"] == "OK" for record in records) else 1


def battery(args: Namespace) -> int:
    tests = selected_tests(args, unitroot.TESTS, [test.__name__ for test in DEFAULT_TESTS])
    settings = {"level": args.level, "pvalue": args.pvalue}
    settings["gaps"] = args.gaps if args.gaps in RULES else None
    result = jaxur.battery(read(args), tests=list(tests.values()), **settings)
    records = result.to_frame().reset_index().to_dict("records")
    write(args, with_notes(records, result, args.format), [display.report_of(result)])
    return 0 if (result.status == 0).any() else 1


def _ardl_records(fit: jaxur.ARDLResult) -> list[dict[str, Any]]:
    """Return a record for each coefficient that the model has."""
    rows = []
    for part, table in (("short run", fit.short_run), ("long run", fit.long_run)):
        frame = table.to_frame().dropna(how="all").droplevel(0).reset_index()
        rows += records_of("ardl", frame.assign(part=part))
    return rows


def _system_records(name: str, result: Any, frame: Any, top: int | None) -> list[dict[str, Any]]:
    if isinstance(result, jaxur.PairScreen):
        return records_of(name, result.to_frame(top))
    if not isinstance(result, jaxur.TestResult):
        rows = records_of(name, result.to_frame().reset_index())
        if isinstance(result, jaxur.VECMResult):
            weights = np.vstack([result.vectors, result.restricted])
            se = np.vstack([result.vectors_se, result.restricted_se])
            names = (*result.variables, "restricted", *result._restricted_labels[1:])
            for (i, j), weight in np.ndenumerate(weights):
                place = {"equation": f"relation {j + 1}", "regressor": names[i]}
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
        elif isinstance(result, jaxur.ShiftResult):
            row["coefficients"] = result.coefficients.tolist()
    return rows + (_ardl_records(result) if isinstance(result, jaxur.ARDLResult) else [])


def _of_systems(args: Namespace, functions: Functions, usual: str) -> int:
    frame, results = results_of(args, functions, [usual])
    top = getattr(args, "top", None)
    rows = (
        with_notes(_system_records(name, result, frame, top), result, args.format)
        for name, result in results.items()
    )
    records = [row for part in rows for row in part] if args.format in ("csv", "json") else []
    reports = (
        display.report_of(result, (top or 30) if name == "screen_pairs" else None)
        for name, result in results.items()
    )
    write(args, records, reports)
    return 0


def coint(args: Namespace) -> int:
    return _of_systems(args, OF_SYSTEMS, "johansen")


def ardl(args: Namespace) -> int:
    return _of_systems(args, OF_ARDL, "ardl")
