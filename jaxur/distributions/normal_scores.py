"""A p-value's normal score as a statistic, for a test whose critical value varies with the data."""

import dataclasses

import numpy as np
from jax import Array

from jaxur.distributions import formulas, law, normal
from jaxur.distributions.law import Law, Quantiles, Sample
from jaxur.distributions.test import Test
from jaxur.runtime.arrays import jnp


def score_of(probability: Array) -> Array:
    limits = np.finfo(probability.dtype)
    return jnp.asarray(normal.quantile(jnp.clip(probability, limits.tiny, 1 - limits.eps)))


@dataclasses.dataclass(frozen=True)
class OfAScore(Law):
    """The law of a normal score, with the source of the table that gave the score."""

    of: Test

    def finite(self, test: Test, sample: Sample) -> Quantiles:
        return law.quantiles(self.of, "finite", sample)._replace(knots=formulas.normal())

    def limit(self, test: Test, sample: Sample | None = None) -> Quantiles:
        return law.asymptotic(self.of)._replace(knots=formulas.normal())
