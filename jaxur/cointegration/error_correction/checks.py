"""From a fitted VECM and the user's options to the result of each of its tests."""

from typing import Any

import numpy as np

from jaxur.cointegration.error_correction import diagnostics
from jaxur.cointegration.error_correction.vecm import fit_again
from jaxur.cointegration.error_correction.vecm_result import VECMResult
from jaxur.cointegration.system_jobs import over_systems
from jaxur.inference.display import as_text, places_among
from jaxur.inference.specification_test import SpecificationTest
from jaxur.numerics.status import silenced
from jaxur.runtime import options
from jaxur.runtime.precision import namespace
from jaxur.runtime.pytree import Static


def _run(
    result: VECMResult,
    kind: type[diagnostics.OfTheFit],
    given: dict[str, Any],
    words: tuple[str, str, str],
    labels: tuple[str, ...] = (),
    **more: Any,
) -> SpecificationTest:
    """Run a test. ``words`` are its title, its null, and what to say if it has no statistic."""
    fit, *data = fit_again(result)
    with silenced():
        stat, df, dof, status = over_systems(kind(fit, **given, **more), *data)
    if np.ndim(status) == 0 and not options.is_traced(status) and status:
        raise ValueError(words[2])
    xp = namespace(stat, result.status)
    status = xp.where(result.status == 0, status, result.status)
    stat = xp.where(status[..., None] == 0 if labels else status == 0, stat, np.nan)
    facts = {"Null": words[1], "Options": as_text(given)}
    return SpecificationTest._of(stat, df, dof, status, words[0], facts, labels)


def autocorrelation(result: VECMResult, lags: int, statistic: str) -> SpecificationTest:
    options.choice("statistic", statistic, ("lm", "portmanteau"))
    lags, length = options.integer("lags", lags, 1), result.residuals.shape[-2]
    options.require("lags", lags, lags < length, f"below the {length} observations")
    fault = "the sample is too short for so many lags of the residuals; use fewer"
    if statistic == "portmanteau":
        fault = "lags must exceed the model's own by 2 or more, and be fewer than its observations"
    words = "Test of the residuals for autocorrelation", "they are serially uncorrelated", fault
    return _run(result, diagnostics.Autocorrelation, {"lags": lags, "statistic": statistic}, words)


def normality(result: VECMResult, statistic: str) -> SpecificationTest:
    options.choice("statistic", statistic, ("doornik-hansen", "jarque-bera"))
    words = "Test of the residuals for normality", "they are normal", "the test needs 8 residuals"
    return _run(result, diagnostics.Normality, {"statistic": statistic}, words)


def _places(name: str, given: Any, variables: tuple[str, ...]) -> frozenset[int]:
    return frozenset(places_among(name, given, variables))


def granger(result: VECMResult, cause: Any, effect: Any, statistic: str) -> SpecificationTest:
    options.choice("statistic", statistic, ("levels", "short-run"))
    names, every = result.variables, frozenset(range(len(result.variables)))
    singly = [frozenset({i}) for i in sorted(every)]
    effects = singly if effect is None else [_places("effect", effect, names)]
    if cause is None:
        pairs = [(c, e) for e in effects for c in dict.fromkeys([*singly, every - e])]
    else:
        pairs = [(_places("cause", cause, names), e) for e in effects]
    if not (pairs := [(c, e) for c, e in pairs if c and not c & e]):
        raise ValueError("cause and effect must be different series")
    labels = tuple(
        " does not cause ".join(" + ".join(names[i] for i in sorted(side)) for side in pair)
        for pair in pairs
    )
    marks = tuple(tuple(tuple(i in side for i in sorted(every)) for side in pair) for pair in pairs)
    what = "past values" if statistic == "levels" else "past changes"
    fault = "the model has no lagged changes to test" if statistic == "short-run" else ""
    words = (
        "Granger causality",
        f"the {what} of the first series are of no help in predicting the second",
        fault or "the sample is too short for the one more lag that this test needs",
    )
    given = {"statistic": statistic}
    return _run(result, diagnostics.Causality, given, words, labels, hypotheses=Static(marks))
