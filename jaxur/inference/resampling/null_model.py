"""What the bootstrap may keep of the data when it imposes a test's null."""

import functools
from typing import NamedTuple

from jaxur.distributions.procedure import Procedure


class NullModel(NamedTuple):
    terms: int  # the deterministic terms of the levels
    drift_terms: int  # those of the changes, under a null of a unit root
    allows_dynamics: bool = True  # whether the errors may be correlated


@functools.singledispatch
def null_model_of(test: Procedure) -> NullModel:
    return NullModel(test.terms, max(test.terms - 1, 0))
