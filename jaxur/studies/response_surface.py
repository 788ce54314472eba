"""MacKinnon's regression of simulated critical values on powers of 1/T."""

import dataclasses
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import jax
import numpy as np
from jax import Array

from jaxur.inference import display, plots
from jaxur.numerics.status import warn
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, DTypeLike, KeyLike, Numeric
from jaxur.runtime.boundary import public
from jaxur.runtime.precision import in_float64
from jaxur.simulation import draws
from jaxur.simulation.processes import Process
from jaxur.studies import exact
from jaxur.studies.results import CriticalValues, Result, Settings, tidy
from jaxur.studies.run_options import parse_run, resumable, settings_of
from jaxur.studies.simulate import critical_values

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MISFIT = 0.01  # the level of the check of fit, over all the surfaces of a result


def _terms(nobs: Numeric, powers: np.ndarray) -> np.ndarray:
    return np.asarray(np.asarray(nobs, float)[..., None] ** -np.r_[0, powers])


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class ResponseSurface(Result):
    r"""Critical values as a function of the length, $b_0 + \sum_j b_j T^{-p_j}$.

    The axes of an array-valued statistic come first in each figure, and then that of the levels.

    Attributes:
        levels, lengths, powers: As they were given.
        coefficients: The $b_j$, on a last axis. The first is the critical value in the limit.
        covariance: Theirs, from the standard errors of the simulated values.
        value, se: The simulated critical values and their standard errors, with the lengths last.
        chi2: The sum of their squared distances from the surface, in standard errors.
        pvalue: Its p-value. A small one says that the powers do not describe the values.
        failed: The most paths that gave no statistic at any length.
    """

    levels: AnyArray
    lengths: AnyArray
    powers: AnyArray
    coefficients: AnyArray
    covariance: AnyArray
    value: AnyArray
    se: AnyArray
    chi2: AnyArray
    pvalue: AnyArray

    @property
    def coefficients_se(self) -> AnyArray:
        """The standard errors of the coefficients."""
        return np.sqrt(np.diagonal(self.covariance, 0, -2, -1))

    def _fitted(self, nobs: Numeric) -> tuple[np.ndarray, np.ndarray]:
        x = _terms(nobs, self.powers)
        variance = np.einsum("nk,...kl,nl->...n", x, self.covariance, x)
        return self.coefficients @ x.T, np.sqrt(np.maximum(variance, 0))

    def at(self, nobs: float) -> CriticalValues:
        """The critical values that the surface gives at one length, with their standard errors.

        Args:
            nobs: The length, or ``math.inf`` for the limit.
        """
        if (nobs := exact.parse_nobs(nobs)) < (shortest := self.lengths.min()):
            warn(
                f"nobs={nobs} is below the shortest length fitted, {shortest}, so it may be far off"
            )
        value, se = (figures[..., 0] for figures in self._fitted([nobs]))
        study = self._study._replace(title="Critical values, from a response surface", nobs=nobs)
        return CriticalValues(self.failed, study, self.levels, value, se)

    def _columns(self) -> dict[str, np.ndarray]:
        columns = {"level": self.levels}
        for i, power in enumerate((0, *self.powers)):
            name = "limit" if i == 0 else "1/T" if power == 1 else f"1/T^{power:g}"
            columns |= {name: self.coefficients[..., i], f"{name} se": self.coefficients_se[..., i]}
        outputs = np.shape(self.chi2)[: np.ndim(self.chi2) - np.ndim(self.levels)]
        return tidy(outputs, **columns, chi2=self.chi2, pvalue=self.pvalue)

    def _misfit(self) -> list[str]:
        if np.min(self.pvalue) >= _MISFIT / np.size(self.pvalue):
            return []
        return [
            "the surface does not fit the simulated values, so its standard errors are too small; "
            "add a power, leave out the shortest lengths, or fix any lags or bandwidth"
        ]

    def _facts(self) -> dict[str, str]:
        freedom = len(self.lengths) - len(self.powers) - 1
        fit = f"chi2 with {freedom} degree{'s' * (freedom > 1)} of freedom"
        return {"Length": ", ".join(display.figures(self.lengths, "d")), "Check of fit": fit}

    def _report(self) -> display.Report:
        report = super()._report()
        notes = [f"{note.capitalize()}." for note in self._misfit() if display.readable(self)]
        return report._replace(notes=[*report.notes, *notes])

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Plot the surfaces against 1/T, with the simulated values as points."""
        inverse = np.linspace(0, 1 / self.lengths.min(), 101)
        with np.errstate(divide="ignore"):
            fitted, se = (a.reshape(-1, len(inverse)) for a in self._fitted(1 / inverse))
        columns = self._columns()
        for i, points in enumerate(self.value.reshape(len(fitted), -1)):
            label = f"{columns['level'][i]:g}" + (
                f" [{columns['output'][i]}]" if "output" in columns else ""
            )
            ax = plots.curves(
                inverse, fitted[i], se[i], ("1 / T", "critical value"), ax, {"label": label} | style
            )
            ax.plot(1 / self.lengths, points, "o", markersize=3, color=ax.lines[-1].get_color())
        assert ax is not None
        return ax


def _weighted_fit(x: np.ndarray, value: np.ndarray, se: np.ndarray) -> list[np.ndarray]:
    """Return the coefficients, their covariance, the chi-square and its p-value."""
    from scipy.special import chdtrc

    if not (np.isfinite(value).all() and (se > 0).all()):
        raise ValueError(
            "a response surface needs a statistic that is finite and has no ties at its critical "
            "values, since it weights them by their standard errors"
        )
    sizes = np.abs(x).max(0)
    inverse = np.linalg.pinv(x / sizes / se[..., None]) / sizes[:, None]
    coefficients = np.einsum("...kn,...n->...k", inverse, value / se)
    chi2 = (((value - coefficients @ x.T) / se) ** 2).sum(-1)
    return [coefficients, inverse @ inverse.mT, chi2, chdtrc(len(x) - x.shape[1], chi2)]


@public
def response_surface(
    test: Callable[..., Any],
    nobs: Numeric,
    levels: Numeric = (0.01, 0.05, 0.10),
    *,
    powers: Numeric = (1, 2),
    process: Process | Callable[..., Array] | None = None,
    tail: str | None = None,
    target_se: float | None = None,
    sampler: str | None = None,
    reps: int | None = None,
    key: KeyLike = 0,
    threads: int | None = None,
    progress: bool | None = None,
    mesh: Any = None,
    dtype: DTypeLike = "float64",
    checkpoint: Any = None,
) -> ResponseSurface:
    """Simulate critical values at several lengths, and fit them as MacKinnon (1991, 2010) does.

    Each length has paths of its own, and the regression weights each value by its standard error.
    It warns if the surface does not fit.

    Args:
        nobs: The lengths of the series, of which there must be two more than ``powers``.
        powers: Those of 1/T in the surface, besides the constant. A law that nears its limit
            slowly, as that of a search over dates does, needs 0.5 among them.
        reps: As in ``critical_values``, for each length.

    The other arguments are those of ``critical_values``.

    >>> import functools, jaxur as ju
    >>> surface = ju.response_surface(functools.partial(ju.adf, lags=0), [20, 30, 50, 100], 0.05)
    >>> print(f"{surface.at(75).value:.1f}")
    -2.9
    """
    if options.is_traced(nobs, levels, process, key):
        raise ValueError("response_surface does not run under jit, vmap or grad")
    levels = options.probabilities("levels", levels, 1)
    exponents = np.unique(options.numbers("powers", powers, 1))
    options.require("powers", powers, (exponents > 0).all(), "positive")
    lengths = np.array(sorted({options.integer("nobs", n, 1) for n in np.ravel(nobs)}))
    fewest = len(exponents) + 2
    options.require("nobs", nobs, len(lengths) >= fewest, f"at least {fewest} different lengths")

    run = parse_run(1, 1, key, threads, progress, mesh, dtype)
    given = {"levels": levels, "lengths": lengths, "target_se": target_se, "sampler": sampler}
    identity = {"study": "Response surface", "reps": reps} | settings_of(run, **given).options
    shared: dict[str, Any] = {"process": process, "tail": tail, "target_se": target_se}
    shared |= {"sampler": sampler, "reps": reps, "threads": threads, "progress": progress}
    shared |= {
        "mesh": mesh,
        "dtype": dtype,
        "checkpoint": resumable(run, checkpoint, identity).checkpoint,
    }

    def keys() -> np.ndarray:
        each = [jax.random.fold_in(draws.as_key(run.key), n) for n in lengths]
        return np.stack([jax.random.key_data(one) for one in each])

    each = [
        critical_values(test, int(n), levels, key=own, **shared)
        for n, own in zip(lengths, in_float64(keys), strict=True)
    ]
    value, se, failed = (
        np.stack([getattr(c, k) for c in each], -1) for k in ("value", "se", "failed")
    )
    last = each[-1]._study
    settings = Settings(last.settings.options | {"key": run.key.tolist()})
    title = last.title.replace("Critical values", "Response surface")
    study = last._replace(title=title, reps=max(c.reps for c in each), settings=settings)
    coefficients, covariance, chi2, pvalue = _weighted_fit(_terms(lengths, exponents), value, se)
    figures = coefficients, covariance, value, se, chi2, pvalue
    surface = ResponseSurface(failed.max(-1), study, levels, lengths, exponents, *figures)
    for misfit in surface._misfit():
        warn(misfit)
    return surface
