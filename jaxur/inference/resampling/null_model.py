"""What the bootstrap may keep of the data when it imposes a test's null."""

from typing import NamedTuple

from jaxur.distributions.procedure import Procedure
from jaxur.runtime.generic import singledispatch


class NullModel(NamedTuple):
    terms: int  # the deterministic terms of the levels
    drift_terms: int  # those of the changes, under a null of a unit root
    allows_dynamics: bool = True  # whether the errors may be correlated


@singledispatch
def null_model_of(test: Procedure) -> NullModel:
    return NullModel(test.terms, max(test.terms - 1, 0))
