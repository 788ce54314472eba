"""The bias, the error and the coverage of an estimator."""

import dataclasses
import functools
import inspect
import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.data.containers import is_pandas
from jaxur.distributions import normal
from jaxur.inference import display, plots
from jaxur.numerics.status import report_failures, silenced
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, DTypeLike, KeyLike
from jaxur.runtime.boundary import public
from jaxur.simulation import engine
from jaxur.simulation.processes import LocalToUnity, Process
from jaxur.studies import samples
from jaxur.studies.estimates import estimates_in
from jaxur.studies.rejections import Statistics
from jaxur.studies.results import Result, Study
from jaxur.studies.run_options import in_x64, parse_run, resumable, settings_of
from jaxur.studies.studied_statistic import OfEachPath, parse_process, path_shape, shape_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FIGURES = ("bias", "median_bias", "rmse", "coverage")


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class EstimatorStudy(Result):
    """How an estimator does. Each figure has an entry for each label, unless ``truth`` is a number.

    Attributes:
        labels: The names of the estimates that have a true value.
        truth: Those values.
        bias, median_bias: The mean and the median of the estimate less the truth.
        rmse: The root of the mean squared error.
        coverage: The share of the intervals that hold the truth. NaN if there are no intervals.
        bias_se, median_bias_se, rmse_se, coverage_se: Their Monte Carlo standard errors. Those of
            the bias and the RMSE mean little if the estimator has no moments.
        estimates: Each path's, with the paths on the first axis.
        failed: How many paths gave no estimate. They are left out.
    """

    labels: tuple[str, ...] = dataclasses.field(metadata={"static": True})
    truth: AnyArray
    bias: AnyArray
    bias_se: AnyArray
    median_bias: AnyArray
    median_bias_se: AnyArray
    rmse: AnyArray
    rmse_se: AnyArray
    coverage: AnyArray
    coverage_se: AnyArray
    estimates: AnyArray

    def _columns(self) -> dict[str, np.ndarray]:
        names = ["truth", *(name + end for name in _FIGURES for end in ("", "_se")), "failed"]
        return {"estimate": np.array(self.labels)} | {k: np.ravel(getattr(self, k)) for k in names}

    def _shown(self) -> dict[str, np.ndarray]:
        without = ("coverage", "coverage_se") if np.isnan(self.coverage).all() else ()
        return {name: column for name, column in self._columns().items() if name not in without}

    def _facts(self) -> dict[str, str]:
        nominal = self.settings["coverage"]
        return {} if np.isnan(self.coverage).all() else {"Nominal coverage": f"{nominal:g}"}

    def _report(self) -> display.Report:
        report = super()._report()
        facts = {"Estimator" if k == "Test" else k: fact for k, fact in report.facts.items()}
        return report._replace(facts=facts)

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Plot a histogram of each estimate less its true value. ``style`` goes to matplotlib."""
        errors = np.reshape(self.estimates - self.truth, (self.reps, -1))
        for label, column in zip(self.labels, errors.T, strict=True):
            ax = plots.histogram(column, label, ax, style)
        assert ax is not None
        ax.set(xlabel="estimate less truth")
        return ax


def _true_values(truth: Any, labels: tuple[str, ...]) -> dict[int, float]:
    """Return the true value of each estimate that has one, by its place."""
    known = f"the estimates are {options.listing(labels)}"
    if isinstance(truth, Mapping):
        if unknown := [name for name in truth if name not in labels]:
            raise ValueError(f"truth names {options.listing(unknown)}, but {known}")
        given = {i: truth[name] for i, name in enumerate(labels) if name in truth}
    elif len(given := dict(enumerate(np.ravel(np.asarray(truth, object))))) != len(labels):
        raise ValueError(
            f"truth must have one value for each estimate, or be a dict that names some; {known}"
        )
    values = {i: options.number("truth", value) for i, value in given.items() if value is not None}
    options.require("truth", truth, bool(values), "at least one number")
    return values


def _summary(figures: np.ndarray, truth: float) -> list[float]:
    """Return each of one estimate's figures followed by its standard error, from ``(3, reps)``."""
    estimate, lower, upper = figures[:, ~np.isnan(figures[0])]
    if (count := len(estimate)) < 2:
        return [math.nan] * 8
    error, root = estimate - truth, math.sqrt(count)
    (around,), (median_se,) = samples.quantiles(error, np.array([0.5]))
    rmse = math.sqrt((error**2).mean())
    covers = math.nan if np.isnan(lower).all() else ((lower <= truth) & (truth <= upper)).mean()
    return [
        *(error.mean(), error.std(ddof=1) / root),
        *(around[1], median_se),
        *(rmse, (error**2).std(ddof=1) / (2 * rmse * root) if rmse else 0.0),
        *(covers, math.sqrt(covers * (1 - covers)) / root),
    ]


def _figures(estimator: Callable[[Array], Any], score: float, y: Array) -> Array:
    found = estimates_in(estimator(y), score)
    largest = jnp.finfo(y.dtype).max  # so that an interval with no end is no failure
    figures = jnp.asarray(found.figures, y.dtype)
    return jnp.vstack([figures[:1], jnp.clip(figures[1:], -largest, largest)])


def _labels(
    estimator: Callable[[Array], Any], shape: tuple[int, ...], x64: bool
) -> tuple[str, ...]:
    labels: list[str] = []
    try:
        shape_of(lambda: labels.extend(estimates_in(estimator(jnp.zeros(shape)), 1).labels), x64)
    except Exception as error:
        error.add_note(f"The estimator gets one path of the process, as a JAX array {shape}.")
        if isinstance(error, jax.errors.JAXTypeError):
            error.add_note("jaxur compiles it: use jax.numpy for numpy, and jnp.where for if.")
        raise
    return tuple(labels)


@public
def estimator_study(
    estimator: Callable[..., Any],
    nobs: int,
    *,
    truth: Any,
    process: Process | Callable[..., Array] | None = None,
    coverage: float | None = None,
    reps: int = 10_000,
    key: KeyLike = 0,
    threads: int | None = None,
    progress: bool | None = None,
    mesh: Any = None,
    dtype: DTypeLike = "float64",
    checkpoint: Any = None,
) -> EstimatorStudy:
    """Simulate the bias, the median bias, the RMSE and the coverage of an estimator.

    Args:
        estimator: One of jaxur's, such as ``dynamic_ols``, ``vecm``, ``fit_arma`` or
            ``root_interval``, or a ``functools.partial`` of one. Or a JAX function of a path that
            returns such a result, an estimate, a tuple ``(estimate, se)`` or ``(estimate, lower,
            upper)``, or a dict that names several of those.
        truth: The true value of each estimate, with ``None`` for any to leave out, or a dict from
            the names of some to their values.
        process: As in ``simulate``. By default a random walk.
        coverage: That of the normal interval which a standard error gives, by default 0.95. An
            estimator with intervals of its own, such as ``root_interval``, takes their coverage
            itself.

    The other arguments are those of ``simulate``.

    >>> import jaxur as ju
    >>> def root(y):
    ...     return y[1:] @ y[:-1] / (y[:-1] @ y[:-1])
    >>> print(f"{ju.estimator_study(root, 50, truth=1).bias:.2f}")
    -0.03
    """
    if is_pandas(truth) and truth.ndim == 1 and truth.index.dtype.kind not in "iu":
        truth = truth.to_dict()
    if options.is_traced(process, key, truth):
        raise ValueError("estimator_study does not run under jit, vmap or grad; simulate does")
    options.require("estimator", estimator, callable(estimator), "a function of one path")
    nobs, x64 = options.integer("nobs", nobs, 1), in_x64(dtype)
    nominal = float(options.probabilities("coverage", 0.95 if coverage is None else coverage, 0))
    process = LocalToUnity() if process is None else parse_process(process)
    process._check_root(nobs)
    shape, function = path_shape(process, nobs, x64), options.unwrapped(estimator)
    run = parse_run(math.prod(shape), reps, key, threads, progress, mesh, dtype)
    name = options.name_of(estimator)
    name += f"({display.as_text(given)})" if (given := getattr(estimator, "keywords", None)) else ""
    if inspect.isfunction(function) and function.__module__.startswith("jaxur."):
        own = inspect.signature(estimator).parameters.get("coverage")
        if own is not None and coverage is not None and coverage != own.default:
            raise ValueError(f"coverage must be given to {name} itself, with functools.partial")
        nominal = nominal if own is None else float(own.default)
    settings = settings_of(run, coverage=nominal)
    study = Study("Estimator", name, nobs, run.reps, str(process), settings)
    run = resumable(run, checkpoint, study)

    if getattr(function, "_needs_concrete_data", None) is function:
        options.require("process", shape, len(shape) == 1, "of shape (nobs,)")
        labels: tuple[str, ...] = ("estimate",)
        true = _true_values(truth, labels)
        with silenced():
            found = estimator(engine.collect(Statistics(jnp.asarray, process, nobs), run).T)
        figures = np.stack([found.estimate, found.lower, found.upper])[:, None]
    else:
        of_a_path = functools.partial(
            _figures, estimator, float(normal.quantile((1 + nominal) / 2))
        )
        true = _true_values(truth, labels := _labels(estimator, shape, x64))
        job = Statistics(OfEachPath(of_a_path), process, nobs)
        figures = np.asarray(engine.collect(job, run), float)

    if (figures[1] > figures[2]).any():
        raise ValueError(
            "estimator gave a negative standard error, or a lower end above the upper one; a tuple "
            "must be (estimate, se) or (estimate, lower, upper)"
        )
    one = 0 if np.ndim(truth) == 0 and not isinstance(truth, Mapping) else slice(None)
    summary = np.array([_summary(figures[:, i], value) for i, value in true.items()])[one].T
    estimates = figures[0, list(true)].T[:, one]
    report_failures(failed := np.isnan(estimates).sum(0), run.reps, "they are left out")
    names, values = tuple(labels[i] for i in true), np.array(list(true.values()))[one]
    return EstimatorStudy(failed, study, names, values, *summary, estimates)  # type: ignore[call-arg]
