"""The envelope of the panel unit-root tests."""

from jaxur.numerics.trend import TERMS
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Numeric
from jaxur.runtime.boundary import public
from jaxur.simulation.innovations import Gaussian
from jaxur.simulation.panels import Panel
from jaxur.studies import exact
from jaxur.studies.envelopes.curves import exact_curve
from jaxur.studies.envelopes.point_optimal import ExactPower, null_process
from jaxur.studies.envelopes.terms import deterministics
from jaxur.studies.rejections import parse_c
from jaxur.studies.results import PowerCurve, Study
from jaxur.studies.run_options import settings_of


@public
def panel_envelope(
    units: int,
    nobs: float,
    c: Numeric,
    *,
    trend: str = "c",
    level: float = 0.05,
    initial: str | float = "zero",
) -> PowerCurve:
    """The most power that any panel unit-root test can have when all units have the root 1 + c/T.

    This is the bound of Moon, Perron and Phillips (2007), at any N and T. The test may know c, and
    that the units are independent, with Gaussian white-noise errors of one variance. It may depend
    on neither that variance nor any unit's trend coefficients. The c at which power is one half
    shrinks as $N^{-1/2}$ with no trends or with constants, and only as $N^{-1/4}$ with trends. The
    result is exact, and differentiable in c and ``initial``. One unit gives ``power_envelope``.

    Args:
        units: Their number N.
        c: One value of the c of ``Panel``, or several. It is not scaled by N.
        trend: Each unit's own terms: ``"n"``, ``"c"``, ``"ct"`` or ``"ctt"``.

    The other arguments are those of ``power_envelope``.

    >>> import jaxur as ju
    >>> ju.panel_envelope(20, 100, [0, -1]).power.round(1)
    array([0. , 0.8])
    """
    options.choice("trend", trend, TERMS)
    units, nobs = options.integer("units", units, 1), exact.parse_nobs(nobs)
    c, level, stationary = (
        parse_c(c),
        options.probabilities("level", level, 0),
        exact.parse_initial(initial),
    )
    exact.check_c(c, nobs)
    process = Panel(units, unit=null_process(stationary, Gaussian()))
    label, settings = f"point-optimal, trend={trend!r}", settings_of(None, c=c, level=level)
    study = Study("Power envelope", label, nobs, 0, str(process), settings, envelope=True)

    def at(length: int, c: Numeric) -> AnyArray:
        z = deterministics(length, trend, None)
        return exact.map_points(ExactPower(z, stationary, float(units)), length, c, level)

    return exact_curve(study, c, level, lambda c: exact.at_length(nobs, lambda n: at(n, c)))
