"""Where the bootstrap of a test on one series departs from the usual null model."""

from jaxur.inference.resampling.null_model import NullModel, null_model_of
from jaxur.simulation.components import LocalLevel, SeasonalWalk
from jaxur.simulation.processes import LocalToUnity
from jaxur.unitroot.custom import CustomTest
from jaxur.unitroot.custom_law import shown_invariance
from jaxur.unitroot.deterministic_terms import DriftTest
from jaxur.unitroot.variance_ratio import VarianceRatio


@null_model_of.register
def _with_drift(test: DriftTest) -> NullModel:
    return NullModel(test.terms, test.terms)


@null_model_of.register
def _of_a_walk(test: VarianceRatio) -> NullModel:
    return NullModel(test.terms, test.terms, allows_dynamics=False)


@null_model_of.register
def _as_shown(test: CustomTest) -> NullModel:
    """A trend that the statistic ignores is kept. Any other is no part of its null."""
    process = test.null_process
    known = type(process) in (LocalToUnity, SeasonalWalk) or (
        type(process) is LocalLevel and process.period == 1
    )
    if not known or any(getattr(process, name, 0) != 0 for name in ("c", "slope", "drift")):
        raise ValueError(
            f"bootstrap cannot impose {process}, the null of {test.name}; it takes LocalToUnity, "
            "LocalLevel and SeasonalWalk, with c = 0 and no trend"
        )
    terms = shown_invariance(test, test.traces.value[-1][0]).terms if test.traces.value else 0
    return NullModel(terms, max(terms - 1, 0))
