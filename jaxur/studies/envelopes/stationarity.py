"""The envelope of the tests of stationarity."""

from jax import Array

from jaxur.distributions.inversion import RatioLaw
from jaxur.numerics.quadratic_forms import Basis, Form, best_against_a_level, precision_of_a_level
from jaxur.numerics.trend import TERMS
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Numeric
from jaxur.runtime.arrays import jnp
from jaxur.runtime.boundary import public
from jaxur.runtime.pytree import Node
from jaxur.simulation.components import LocalLevel
from jaxur.studies import exact
from jaxur.studies.envelopes.curves import exact_curve
from jaxur.studies.rejections import parse_c
from jaxur.studies.results import PowerCurve, Study
from jaxur.studies.run_options import settings_of


class _Exact(Node):
    nobs: int
    terms: int

    def __call__(self, c: Array, level: Array) -> Array:
        basis = Basis(self.nobs)
        z = basis.rotate(basis.polynomials(self.terms))
        ratio = best_against_a_level(basis, z, c)
        value = RatioLaw.of(ratio, Form.of(basis.ones)).quantile(level, upper=True)
        return jnp.stack(
            [RatioLaw.of(ratio, precision_of_a_level(basis, z, c)).tails(value)[1], value]
        )


@public
def stationarity_envelope(
    nobs: float, c: Numeric, *, trend: str = "c", level: float = 0.05
) -> PowerCurve:
    """The most power that any test of stationarity can have against each ``LocalLevel(c=c)``.

    The series is a trend, plus Gaussian white noise, plus c/T times a random walk whose steps have
    the noise's variance. The test may know that, and may depend on neither that variance nor the
    trend's coefficients (King 1980). A test that must also allow for persistent noise cannot come
    near this bound (Müller 2005). The result is exact, and differentiable in c. Its critical
    values are those of T (1 - S(c) / S(0)), where S is the GLS residual sum of squares.

    Args:
        c: One value of the c of ``LocalLevel``, or several. Its sign makes no difference.

    The other arguments are those of ``power_envelope``.

    >>> import jaxur as ju
    >>> ju.stationarity_envelope(100, [0, 7]).power.round(2)
    array([0.05, 0.47])
    """
    terms, nobs = TERMS[options.choice("trend", trend, TERMS)], exact.parse_nobs(nobs)
    options.require("nobs", nobs, nobs >= terms + 3, f"at least {terms + 3} here")
    c, level = parse_c(c), options.probabilities("level", level, 0)
    label, settings = f"point-optimal, trend={trend!r}", settings_of(None, c=c, level=level)
    study = Study("Power envelope", label, nobs, 0, str(LocalLevel()), settings, envelope=True)

    def compute(c: Numeric) -> AnyArray:
        return exact.at_length(nobs, lambda n: exact.map_points(_Exact(n, terms), n, c, level))

    return exact_curve(study, c, level, compute, near=1e-4)
