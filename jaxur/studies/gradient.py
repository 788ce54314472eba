"""The gradient of power in the fields of a process, with standard errors."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from jaxur.inference import plots
from jaxur.numerics.status import report_failures
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, DTypeLike, KeyLike, Numeric, ProcessLike
from jaxur.runtime.boundary import public
from jaxur.simulation import fields
from jaxur.studies.power import parse_task
from jaxur.studies.rejections import warn_of_few_paths
from jaxur.studies.results import Result, Study
from jaxur.studies.run_options import parse_run, settings_of
from jaxur.studies.samplers.target import Goal, solve
from jaxur.studies.slopes import Slopes
from jaxur.studies.studied_statistic import require_one_statistic

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class PowerGradient(Result):
    """The derivatives of a rejection rate.

    Attributes:
        value: A dict with the derivative in each named field. That of a field with several
            entries is an array.
        se: The same dict of Monte Carlo standard errors. They count the noise in a simulated
            critical value, but not the bias of a difference.
        power: The rejection rate itself, from the same paths.
        critical_value: The one that the test rejected beyond.
        level: The nominal level.
        failed: How many paths gave no statistic. They do not reject.
    """

    value: dict[str, AnyArray]
    se: dict[str, AnyArray]
    power: AnyArray
    critical_value: AnyArray
    level: AnyArray
    # For each number: its field's name, its own, and its estimator.
    _rows: tuple[tuple[str, str, str], ...] = dataclasses.field(metadata={"static": True})

    @property
    def estimator(self) -> dict[str, str]:
        """The estimator of each field: ``"pathwise"``, ``"score"`` or ``"differences"``."""
        used = {
            name: sorted({row[2] for row in self._rows if row[0] == name}) for name in self.value
        }
        return {name: " and ".join(each) for name, each in used.items()}

    def _columns(self) -> dict[str, np.ndarray]:
        names, entries, estimators = zip(*self._rows, strict=True)
        value, se = (
            np.concatenate([np.ravel(figures[name]) for name in dict.fromkeys(names)])
            for figures in (self.value, self.se)
        )
        columns = {"field": np.array(entries), "value": value, "se": se}
        return columns | {"estimator": np.array(estimators)}

    def _facts(self) -> dict[str, str]:
        return {"Rejection rate": f"{self.power:.4f}"}

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Plot each derivative within two standard errors. ``style`` goes to matplotlib."""
        names, value, se, _ = self._columns().values()
        ax = plots.estimates(list(names), value, se, "derivative of power", ax, style)
        ax.axvline(0, color="grey", linewidth=0.8, zorder=0)
        return ax


def _steps(step: Any, groups: Mapping[str, Mapping[str, fields.Field]]) -> dict[str, float]:
    """Return the step of each number that was given one."""
    given = step if hasattr(step, "keys") else {} if step is None else dict.fromkeys(groups, step)
    steps: dict[str, Any] = {}
    for name in given:
        options.choice("a key of step", name, groups)
        options.require("step", step, (size := options.number("step", given[name])) > 0, "positive")
        steps |= dict.fromkeys(groups[name], size)
    return steps


@public
def power_gradient(
    test: Callable[..., Any],
    nobs: int,
    process: ProcessLike = None,
    *,
    wrt: str | Sequence[str],
    level: float = 0.05,
    size_adjusted: bool | None = None,
    critical_value: Numeric = None,
    tail: str | None = None,
    estimator: str | None = None,
    step: float | Mapping[str, float] | None = None,
    target_se: float | None = None,
    reps: int | None = None,
    key: KeyLike = 0,
    threads: int | None = None,
    progress: bool | None = None,
    mesh: Any = None,
    dtype: DTypeLike = "float64",
) -> PowerGradient:
    """The derivative of a test's rejection rate in fields of a process, with its standard error.

    Args:
        process: The point at which to differentiate, with its own c. It is one of jaxur's or a
            subclass of ``Process``, which need have no field c. By default the test's own null.
        wrt: The name of a float field, or several, as in ``power_surface``.
        size_adjusted: If true, the critical value is simulated at c = 0, and moves with the
            fields. That is the default, unless ``critical_value`` is given or c is 0. Otherwise
            the test rejects as it would on data, so that c = 0 gives the gradient of its size.
        estimator: ``"pathwise"`` differentiates the statistic, and needs it and the paths to move
            smoothly. ``"score"`` differentiates the paths' log density. ``"differences"`` runs the
            same draws a step to either side. By default each field gets the first that is right
            for it.
        step: The step of a difference, or a dict with one for some of the fields, which then get
            differences. By default it is 5% of the field's value, or 0.02 at zero. A date or a
            share of the units moves by whole periods or units, and by default by one.
        target_se: Draw paths until every derivative's standard error is at most this.
        reps: The number of paths, 100,000 by default. With a ``target_se``, the most to use.

    The other arguments are those of ``power_curve``.

    >>> import functools, jaxur as ju
    >>> test, process = functools.partial(ju.dfgls, lags=0), ju.LocalToUnity(c=-10)
    >>> slope = ju.power_gradient(test, 100, process, wrt="c", reps=20_000)
    >>> print(slope.value["c"].round(2), slope.estimator["c"])
    -0.07 pathwise
    """
    if options.is_traced(process, level, critical_value, key):
        raise ValueError("power_gradient does not run under jit, vmap or grad; power_curve does")
    goal = Goal.parse(target_se, "plain", reps, of_rates=False)
    task = parse_task(test, nobs, process, None, level, size_adjusted, critical_value, tail, dtype)
    require_one_statistic(task.subject, task.process, task.nobs)
    options.require("critical_value", critical_value, np.ndim(task.value) == 0, "one number")
    names = list(wrt) if hasattr(wrt, "__iter__") and not isinstance(wrt, str) else [wrt]
    options.require("wrt", wrt, len(names) > 0, "the name of a field, or several")
    groups = {str(name): fields.named(task.process, "wrt", name) for name in names}
    steps = _steps(step, groups)
    options.require(
        "step", step, not steps or estimator in (None, "differences"), "for differences"
    )
    run = parse_run(task.path_size, goal.reps, key, threads, progress, mesh, dtype)
    varied = {entry: field for group in groups.values() for entry, field in group.items()}
    slopes = Slopes(task, varied, estimator, steps)
    figures, paths, _ = solve(slopes, goal, run)
    warn_of_few_paths(task.level, paths, for_quantile=True)
    report_failures(figures.failed_at_null, paths, "the critical value is that of the rest")
    report_failures(figures.failed, paths, "they do not count as rejections")

    def by_name(numbers: np.ndarray) -> dict[str, AnyArray]:
        each = dict(zip(varied, numbers, strict=True))
        return {name: np.squeeze([each[k] for k in group])[()] for name, group in groups.items()}

    given = task.settings() | {"target_se": goal.target, "estimator": estimator}
    (settings := settings_of(run, **given)).options["step"] = steps
    title = f"Gradient of {task.title.lower()}"
    study = Study(title, task.subject.label, task.nobs, paths, str(task.process), settings)
    rows = tuple((name, k, slopes.estimators[k]) for name, group in groups.items() for k in group)
    value, se, point = (
        by_name(figures.value),
        by_name(figures.se),
        np.float64(figures.critical_value),
    )
    return PowerGradient(figures.failed, study, value, se, figures.curve, point, task.level, rows)
