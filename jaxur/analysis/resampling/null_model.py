"""What the bootstrap may keep of the data when it imposes a test's null."""

import functools
from typing import NamedTuple

from jaxur.distributions.procedure import Procedure
from jaxur.unitroot.deterministic_terms import DriftTest
from jaxur.unitroot.variance_ratio import VarianceRatio


class NullModel(NamedTuple):
    terms: int  # the deterministic terms of the levels
    drift_terms: int  # those of the changes, under a null of a unit root
    allows_dynamics: bool = True  # whether the errors may be correlated


@functools.singledispatch
def null_model_of(test: Procedure) -> NullModel:
    return NullModel(test.terms, max(test.terms - 1, 0))


@null_model_of.register
def _with_drift(test: DriftTest) -> NullModel:
    return NullModel(test.terms, test.terms)


@null_model_of.register
def _of_a_walk(test: VarianceRatio) -> NullModel:
    return NullModel(test.terms, test.terms, allows_dynamics=False)
