"""What each kind of result puts into a column of a comparison."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxur.cointegration.distributed_lags.result import ARDLResult
from jaxur.cointegration.error_correction.restrictions import RestrictionTest
from jaxur.cointegration.error_correction.vecm_result import VECMResult
from jaxur.cointegration.residual.efficient import CointegratingRegression
from jaxur.data.time_names import format_period
from jaxur.distributions import normal
from jaxur.inference import display
from jaxur.inference.result import TestResult
from jaxur.inference.specification_test import SpecificationTest
from jaxur.panel.cointegration.slopes_result import PanelRegression
from jaxur.panel.dynamic.result import DynamicPanelResult
from jaxur.prediction.results import IVXResult
from jaxur.tables.figures import stars_at, stars_of
from jaxur.tables.names import short_name
from jaxur.trends.ljung_box import LjungBox
from jaxur.trends.ols import OLSResult

SECTIONS = COEFFICIENTS, LONG_RUN, SHORT_RUN, TESTS = (
    "Coefficients",
    "Long run",
    "Short run",
    "Tests",
)


class Entry(NamedTuple):
    """An estimate with its standard error, or a test's statistic, whose ``se`` is NaN."""

    section: str
    label: str
    value: float
    se: float
    pvalue: float
    stars: int


class Listed(NamedTuple):
    """A result's column: its heading, its entries, its counts, and the words for its note."""

    name: str
    title: str
    entries: list[Entry]
    counts: dict[str, Any]
    about: list[str]


def _estimates(section: str, labels: Sequence[str], *figures: Any) -> list[Entry]:
    """Take the values, the errors and the p-values. A lag that the fit lacks is left out."""
    values, se, pvalues = (np.ravel(a).tolist() for a in figures)
    rows = zip(labels, values, se, pvalues, stars_at(pvalues).tolist(), strict=True)
    return [Entry(section, *row) for row in rows if np.isfinite(row[1])]


def _regression(section: str, fit: OLSResult | PanelRegression) -> list[Entry]:
    return _estimates(section, fit.labels, fit.coefficients, fit.se, fit.pvalue)


def _statistics(test: Any) -> list[Entry]:
    labels, names = getattr(test, "labels", ()) or ("",), getattr(test, "names", None)
    count = np.size(test.stat) // len(labels)
    if count == 1 and (names is None or hasattr(test, "variables")):
        names = ("",)
    elif names is None or len(names) != count:
        names = tuple(f"y{i + 1}" for i in range(count))
    rows = [", ".join(filter(None, (str(name), label))) for name in names for label in labels]
    pvalues = np.full(len(rows), np.nan) if test.pvalue is None else test.pvalue
    figures = zip(
        *(np.ravel(a).tolist() for a in (test.stat, pvalues, stars_of(test))), strict=True
    )
    return [
        Entry(TESTS, row or "Statistic", stat, np.nan, pvalue, stars)
        for row, (stat, pvalue, stars) in zip(rows, figures, strict=True)
    ]


def _of_a_vecm(fit: VECMResult) -> list[Entry]:
    """Write each relation as a regression of the series that it is normalised on."""
    entries, rank, names = [], fit.rank, fit.variables
    weights, se = (
        np.vstack([getattr(fit, f"vectors{s}"), getattr(fit, f"restricted{s}")])[rank:]
        for s in ("", "_se")
    )
    for j in range(rank):
        which = f", relation {j + 1}" * (rank > 1)
        own = (f"adjustment{f' of {name}' * bool(i or rank > 1)}" for i, name in enumerate(names))
        for section, labels, values, errors in (
            (LONG_RUN, (*names[rank:], *fit._restricted_labels), -weights[:, j], se[:, j]),
            (SHORT_RUN, own, fit.loadings[:, j], fit.loadings_se[:, j]),
        ):
            pvalues = 2 * normal.cdf(-np.abs(np.asarray(values / errors)))
            entries += _estimates(section, [s + which for s in labels], values, errors, pvalues)
    return entries


def _of_an_ardl(fit: ARDLResult) -> list[Entry]:
    bounds = [entry._replace(label=f"bounds {entry.label}") for entry in _statistics(fit)]
    adjustment, *others = _regression(SHORT_RUN, fit.short_run)
    adjustment = adjustment._replace(pvalue=bounds[1].pvalue, stars=bounds[1].stars)
    return [*_regression(LONG_RUN, fit.long_run), adjustment, *others, *bounds]


def _span(result: Any) -> list[str]:
    """Name the first and the last period of the data behind a result, if it knows them."""
    ends = map(format_period, getattr(result, "__dict__", {}).get("_span", ()))
    return [f"on data from {span}"] if (span := " to ".join(ends)) else []


def _dependent(fit: Any) -> str | None:
    """Name what an estimator explains, which for a VECM is what its relations are normalised on."""
    names = getattr(fit, "variables", None) or getattr(fit, "names", None)
    names = names or getattr(fit, "__dict__", {}).get("_variables", ())
    return ", ".join(map(str, names[: fit.rank if isinstance(fit, VECMResult) else 1])) or None


def _of_an_estimator(fit: Any) -> Listed | None:
    counts = {"Dependent variable": _dependent(fit), "Observations": getattr(fit, "nobs", None)}
    if isinstance(fit, ARDLResult):
        order = f"lags {tuple(np.asarray(fit.order).tolist())}"
        bound = "with the p-values of the I(1) bound for its tests and its adjustment"
        about = [
            fit._about.options,
            order,
            *[bound] * (fit.draws is None and fit.pvalue is not None),
        ]
        about += ["with no stars on its adjustment"] * (fit.pvalue is None)
        return Listed("ARDL", "ARDL model", _of_an_ardl(fit), counts, about)
    if isinstance(fit, VECMResult):
        about = [fit._options, "with the long run as a regression, and asymptotic errors"]
        return Listed("VECM", "Vector error-correction model", _of_a_vecm(fit), counts, about)
    if isinstance(fit, IVXResult) and not fit.labels:
        entries = _estimates(
            COEFFICIENTS, fit.variables[1:], fit.coefficients, fit.se, fit.wald_pvalue
        )
        return Listed("IVX", "IVX", entries + _statistics(fit), counts, [fit._about.options])
    if isinstance(fit, PanelRegression):
        entries = _regression(LONG_RUN, fit)
        if isinstance(fit, DynamicPanelResult):
            entries += _regression(SHORT_RUN, fit.short_run)
        about = [fit.units._options, f"with errors {fit._errors}"]
        counts |= {"Units": fit.count}
    elif isinstance(fit, OLSResult):
        is_long_run = isinstance(fit, CointegratingRegression)
        entries = _regression(LONG_RUN if is_long_run else COEFFICIENTS, fit)
        about = [fit._options, *["with asymptotic errors"] * is_long_run]
    else:
        return None
    name = "OLS" if fit._title.startswith("Least squares") else short_name(fit._title, fit._title)
    return Listed(name, fit._title, entries, counts, about)


def _of_a_test(test: Any) -> Listed:
    if not isinstance(test, TestResult):
        report = (
            display.Report("Ljung-Box test", {}, {})
            if isinstance(test, LjungBox)
            else test._report()
        )
        about = [f"{name.lower()}: {fact}" for name, fact in report.facts.items()]
        about.append("with the usual F or chi-squared law")
        return Listed(
            short_name(report.title, report.title), report.title, _statistics(test), {}, about
        )
    name, title, null, _, given = test._about[:5]
    counts = {"Observations": test.nobs, "Units": getattr(test, "count", None)}
    if test.break_index is not None and not np.ndim(test.status):
        counts["Break after"] = ", ".join(map(format_period, np.ravel(test.break_date)))
    about = [given, f"with the null that {null}"]
    return Listed(short_name(name, title), title, _statistics(test), counts, about)


def listed(result: Any) -> Listed:
    """Return a result's column, or raise if it can have none."""
    tests = (TestResult, SpecificationTest, RestrictionTest, LjungBox)
    fits = (ARDLResult, VECMResult, IVXResult, PanelRegression, OLSResult)
    if not isinstance(result, tests + fits) or not display.readable(result):
        raise ValueError(
            "results must be those of jaxur's tests, or of its estimators that have standard "
            f"errors; got a {type(result).__name__}"
        )
    if isinstance(result, fits) and np.ndim(result.status):
        raise ValueError(
            f"each estimate must be that of one model, and this {type(result).__name__} is a batch "
            f"of the shape {np.shape(result.status)}; fit each by itself"
        )
    column = _of_an_estimator(result) or _of_a_test(result)
    counts = {name: count for name, count in column.counts.items() if count is not None}
    return column._replace(counts=counts, about=[*filter(None, column.about), *_span(result)])
