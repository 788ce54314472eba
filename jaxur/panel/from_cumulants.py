"""The usual law of a panel test, from the cumulants of each unit's scores."""

import numpy as np

from jaxur.distributions import formulas, law
from jaxur.distributions.law import Law, Quantiles, Sample
from jaxur.distributions.test import Test
from jaxur.panel import cumulants
from jaxur.panel.moment_tables import Cumulants
from jaxur.panel.pooling import pooling_of
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.arrays import on_given_arrays
from jaxur.runtime.precision import namespace


def counts_of(lengths: AnyArray, sums: Cumulants) -> AnyArray:
    """Return the number of units in each panel, or 1 for none, in the type of its cumulants."""
    xp = namespace(sums.mean)
    return xp.maximum((xp.asarray(lengths) > 0).sum(-1), 1).astype(sums.mean.dtype)


class FromCumulants(Law):
    """A null law with three exact cumulants for the panel's units and lengths.

    Its limit is normal.
    """

    def finite(self, test: Test, sample: Sample) -> Quantiles:
        pooling, (lengths, longest) = pooling_of(test), sample[:2]
        sums = cumulants.cumulants_of_sums(test, lengths, longest)
        xp, count = namespace(sums.mean), counts_of(lengths, sums)
        constants = xp.asarray(pooling.constants(test, lengths, longest), sums.mean.dtype)
        pool = on_given_arrays(pooling.combine.pool)
        values = cumulants.quantiles(lambda s: pool(s, count[None], constants[None]), sums)
        return Quantiles(xp.arcsinh(values), (sums.simulated > 0).astype(np.int32) * law.SIMULATED)

    def limit(self, test: Test, sample: Sample | None = None) -> Quantiles:
        return Quantiles(formulas.normal(), np.int32(law.LIMIT))
