"""A vector error-correction model: a process to simulate, and what its parameters imply."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxur.cointegration.error_correction import dynamics
from jaxur.inference import time_plots
from jaxur.numerics.least_squares.factor import inverse
from jaxur.numerics.masks import lagged
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, DTypeLike, KeyLike, Label, Numeric
from jaxur.runtime.arrays import jnp
from jaxur.runtime.precision import namespace
from jaxur.runtime.settings import with_precise_derivative
from jaxur.runtime.vectorise import PerSeries, vectorised
from jaxur.simulation import draws
from jaxur.simulation.innovations import (
    Gaussian,
    Innovations,
    checked,
    draw,
    has_density,
    log_density_of,
)
from jaxur.simulation.processes import Process

_svd = with_precise_derivative(lambda matrix: tuple(jnp.linalg.svd(matrix)))


class _Responses(PerSeries):
    steps: int
    orthogonal: bool

    runs_on_numpy = True

    def one(self, *arrays: Array) -> Array:
        impact, short_run, covariance, ma = arrays
        eye = jnp.eye(len(impact), dtype=impact.dtype)
        impulses = dynamics.cholesky(covariance) if self.orthogonal else eye
        now = dynamics.responses(impact, short_run, impulses, self.steps)
        for j, theta in enumerate(ma, 1):
            now += lagged(dynamics.responses(impact, short_run, theta @ impulses, self.steps), j)
        return now


class _LongRun(PerSeries):
    runs_on_numpy = True

    def one(self, *arrays: Array) -> Array:
        lasting = dynamics.long_run_impact(*arrays[:-1])
        return lasting + lasting @ arrays[-1].sum(0)


def _shaped(name: str, value: Numeric, default: Numeric, tail: tuple[int | None, ...]) -> AnyArray:
    """Return the argument as an array of finite numbers whose last axes are ``tail``.

    One axis of free length may be left out.
    """
    array = options.numbers(name, default if value is None else value)
    if array.ndim == len(tail) - 1 and None in tail:
        array = namespace(array).expand_dims(array, tail.index(None))
    shape = array.shape[-len(tail) :]
    if len(shape) < len(tail) or any(
        n not in (None, length) for n, length in zip(tail, shape, strict=True)
    ):
        wanted = ", ".join("any" if n is None else str(n) for n in tail)
        raise ValueError(f"{name} must have shape (..., {wanted}); got {array.shape}")
    return array


class VECM(Process):
    r"""A cointegrated system, or a batch of them. It is a pytree, and a process for the studies.

    With time counted from 0, and $d_t$ the sum of ``intercept``, ``slope`` times $t$, and row $t$
    mod ``period`` of ``seasonal``,

    $$\Delta y_t = \alpha \beta' y_{t-1} + \sum_{j=1}^k \Gamma_j \Delta y_{t-j} + d_t + e_t$$

    Args:
        loadings: $\alpha$, as ``(m, r)``, or ``(m,)`` for one relation.
        vectors: $\beta$, in the same shape.
        short_run: The $\Gamma_j$, as ``(k, m, m)``, or ``(m, m)`` for one lag. None by default.
        covariance: That of $e_t$. The identity by default.
        intercept: The constant of each equation, ``(m,)``, with any restricted term multiplied out.
        slope: The trend of each equation, in the same form.
        seasonal: Each season's own constants, ``(period, m)``.
        innovations: What each series draws before ``covariance`` mixes them.
        c: In a simulation, moves one unit root to 1 + c/T, which adds one to the rank. That root
            belongs to the series which has the largest part outside the relations.
        ma: The $\Theta_j$ of moving-average errors, as ``(q, m, m)``, or ``(m, m)`` for one lag.
            The errors are then $e_t + \sum_j \Theta_j e_{t-j}$, with no shocks before the sample.
            One number stands for that multiple of the identity.

    A path ``(nobs, m)`` starts from zero.

    >>> import jaxur as ju
    >>> model = ju.VECM(loadings=[-0.5, 0], vectors=[1, -1])
    >>> model.long_run_impact().round(6) + 0
    array([[0., 1.],
           [0., 1.]])
    """

    loadings: Numeric
    vectors: Numeric
    short_run: Numeric = None
    covariance: Numeric = None
    intercept: Numeric = None
    slope: Numeric = None
    seasonal: Numeric = None
    innovations: Innovations = Gaussian()
    c: float = 0.0
    ma: Numeric = None

    _symmetric = ("covariance",)

    def __post_init__(self) -> None:
        shape = options.numbers("loadings", self.loadings).shape
        dim, rank = (*shape, 1) if len(shape) == 1 else (0, 0, *shape)[-2:]
        options.require("loadings", self.loadings, dim > 0 and rank <= dim, "(m, r) with r <= m")
        defaults: dict[str, tuple[Any, tuple[int | None, ...]]] = {
            "loadings": (None, (dim, None)),
            "vectors": (None, (dim, None)),
            "short_run": (np.zeros((0, dim, dim)), (None, dim, dim)),
            "covariance": (np.eye(dim), (dim, dim)),
            "intercept": (np.zeros(dim), (dim,)),
            "slope": (np.zeros(dim), (dim,)),
            "seasonal": (np.zeros((1, dim)), (None, dim)),
        }
        self._set(**{k: _shaped(k, getattr(self, k), *spec) for k, spec in defaults.items()})
        self._set(c=options.number("c", self.c), innovations=checked(self.innovations))
        if self.ma is not None:
            ma = options.numbers("ma", self.ma)
            self._set(ma=_shaped("ma", ma if ma.ndim else ma * np.eye(dim), None, (None, dim, dim)))
        options.require("vectors", self.vectors, self.vectors.shape[-1] == rank, f"({dim}, {rank})")
        if not options.is_traced(given := self.covariance):
            size = np.sqrt(np.abs(np.diagonal(given, 0, -2, -1))) + 1e-300
            scaled = given / size[..., None] / size[..., None, :]
            sound = np.allclose(scaled, scaled.mT) and (np.linalg.eigvalsh(scaled) > 0).all()
            options.require("covariance", given, sound, "symmetric and positive definite")

    def __str__(self) -> str:
        dim, rank = self.loadings.shape[-2:]
        errors = "" if self.ma is None else f", MA({self.ma.shape[-3]}) errors"
        return f"VECM({dim} series, rank {rank}, {self.short_run.shape[-3]} lags{errors})"

    @property
    def _ma(self) -> AnyArray:
        return np.zeros((0, *self.covariance.shape[-2:])) if self.ma is None else self.ma

    @classmethod
    def from_var(cls, coefficients: Numeric, *, rank: int | None = None, **others: Any) -> "VECM":
        r"""The model of the VAR in levels $y_t = A_1 y_{t-1} + \cdots + A_p y_{t-p} + d_t + e_t$.

        Args:
            coefficients: The $A_j$, as ``(..., p, m, m)``.
            rank: By default that of $A_1 + \cdots + A_p - I$. A lower one is an error.
            others: Further arguments of the class, such as ``covariance``.
        """
        dim = max(np.shape(coefficients)[-1:], default=1)
        a = _shaped("coefficients", coefficients, None, (None, dim, dim))
        xp = namespace(a)
        tails = xp.cumsum(a[..., ::-1, :, :], -3)[..., ::-1, :, :]
        impact = tails[..., 0, :, :] - xp.eye(dim, dtype=a.dtype)[(None,) * (a.ndim - 3)]
        left, singular_values, right = np.linalg.svd(impact) if xp is np else _svd(impact)
        if not options.is_traced(a):
            epsilon = 1e-6 if getattr(coefficients, "dtype", None) == np.float32 else 1e-13
            least_rank = int(
                (singular_values > 100 * epsilon * np.maximum(singular_values[..., :1], 1))
                .sum(-1)
                .max()
            )
            rank = least_rank if rank is None else rank
            options.require(
                "rank", rank, options.integer("rank", rank) >= least_rank, f"at least {least_rank}"
            )
        options.require("rank", rank, options.integer("rank", rank) <= dim, f"at most {dim}")
        loadings = (left * singular_values[..., None, :])[..., :rank]
        return cls(loadings, right.mT[..., :rank], -tails[..., 1:, :, :], **others)

    @property
    def impact(self) -> AnyArray:
        r"""The impact matrix $\Pi = \alpha \beta'$."""
        return self.loadings @ self.vectors.mT

    def to_var(self) -> AnyArray:
        r"""Return $A_1, \ldots, A_{k+1}$ of the VAR in levels, as ``(..., k + 1, m, m)``."""
        xp, impact, gamma = namespace(self.impact, self.short_run), self.impact, self.short_run
        first = -impact - xp.eye(impact.shape[-1], dtype=impact.dtype)[(None,) * (impact.ndim - 2)]
        batch = np.broadcast_shapes(first.shape[:-2], gamma.shape[:-3])
        parts = (first[..., None, :, :], gamma, 0 * first[..., None, :, :])
        stacked = xp.concatenate(
            [xp.broadcast_to(part, batch + part.shape[-3:]) for part in parts], -3
        )
        return xp.diff(stacked, axis=-3)

    def long_run_impact(self) -> AnyArray:
        """Return the long-run impact matrix C.

        Its entry (i, j) is the lasting effect on series i of a unit shock to series j.
        """
        parts = (self.loadings, 2), (self.vectors, 2), (self.short_run, 3), (self.covariance, 2)
        return vectorised(_LongRun(), *parts, (self._ma, 3))

    def impulse_response(self, steps: int, *, orthogonal: bool = False) -> AnyArray:
        """``(..., steps + 1, m, m)``: entry (h, i, j) is series i, h periods after a shock to j.

        Args:
            steps: The last horizon, in periods.
            orthogonal: Whether the shocks are the columns of the covariance's lower Cholesky
                factor. Otherwise they are of one unit.
        """
        job = _Responses(options.integer("steps", steps), options.flag("orthogonal", orthogonal))
        parts = (self.impact, 2), (self.short_run, 3), (self.covariance, 2), (self._ma, 3)
        return vectorised(job, *parts)

    def variance_decomposition(self, steps: int) -> AnyArray:
        """``(..., steps, m, m)``: the share of each orthogonal shock in a forecast's variance.

        The entry (h, i, j) is that of shock j in the forecast of series i, h + 1 periods ahead. The
        shocks are those of ``impulse_response``, so the shares depend on the order of the series.

        Args:
            steps: The longest horizon, in periods.
        """
        responses = self.impulse_response(options.integer("steps", steps, 1) - 1, orthogonal=True)
        xp = namespace(responses)
        sums = xp.cumsum((responses / abs(responses).max((-3, -1), keepdims=True)) ** 2, -3)
        return sums / sums.sum(-1, keepdims=True)

    def plot_impulse_response(
        self,
        steps: int,
        ax: Any = None,
        *,
        orthogonal: bool = False,
        series: Label | Sequence[Label] = None,
        shock: Label | Sequence[Label] = None,
    ) -> np.ndarray:
        """Plot ``impulse_response`` on a grid of axes, with a row for each series that responds.

        Args:
            ax: An array of matplotlib axes in the grid's shape, or one Axes that gets a line for
                each response. By default it makes a new figure.
            series: The names or positions of the series whose responses to draw. By default all.
            shock: The same for the series that are shocked.

        The other arguments are those of ``VECM.impulse_response``.
        """
        names = [f"y{i + 1}" for i in range(self.covariance.shape[-1])]
        values = self.impulse_response(steps, orthogonal=orthogonal)
        return time_plots.responses(values, names, ax, series, shock)

    def sample(self, key: KeyLike, nobs: int) -> Array:
        return self._sample(key, nobs)

    def _root_of_covariance(self) -> Array:
        parts = self.loadings, self.vectors, self.short_run, self.covariance, self._ma
        if sum(part.ndim for part in parts) > 12:
            raise ValueError("process must be one model, not a batch of them")
        return dynamics.cholesky(jnp.asarray(self.covariance, float))

    def _shocks(self, key: Array, nobs: int) -> Array:
        root = self._root_of_covariance()
        standard = jax.vmap(lambda key: draw(self.innovations, key, nobs))(
            draws.split(key, len(root))
        )
        shocks, thetas = (root @ standard).T, jnp.asarray(self._ma, float)
        return sum((lagged(shocks, j) @ theta.T for j, theta in enumerate(thetas, 1)), shocks)

    def _equations(self, nobs: int, dtype: DTypeLike) -> tuple[Array, Array, Array]:
        """Return the impact matrix at this c, the short-run matrices, and the terms d_t."""
        parts = self.impact, self.short_run, self.vectors, self.intercept, self.slope, self.seasonal
        impact, short_run, beta, *terms = (jnp.asarray(part, dtype) for part in parts)
        (dim, rank), eye = beta.shape, jnp.eye(len(beta), dtype=dtype)
        if rank < dim:
            outside = eye - beta @ inverse(beta.T @ beta) @ beta.T if rank else eye
            trend = outside[jnp.argmax(jnp.round(jnp.diag(outside), 5))]
            turned = (eye - short_run.sum(0)) @ trend
            impact = impact + self.c / nobs * jnp.outer(turned, trend) / (trend @ trend)
        return impact, short_run, dynamics.Deterministic(*terms).at(jnp.arange(nobs))

    def _path(self, shocks: Array, nobs: int) -> Array:
        impact, short_run, terms = self._equations(nobs, shocks.dtype)
        start = jnp.zeros((len(short_run) + 1, len(impact)), shocks.dtype)
        return dynamics.propagate(impact, short_run, start, shocks + terms)

    def _density_fault(self, nobs: int, given: bool) -> str | None:
        if self.ma is not None:
            return "it has moving-average errors"
        return None if has_density(self.innovations) else "its innovations have no log_density"

    def _log_density(self, y: Array) -> Array:
        root, changes = self._root_of_covariance(), y - lagged(y, 1)
        impact, short_run, terms = self._equations(len(y), y.dtype)
        shocks = changes - lagged(y, 1) @ impact.T - terms
        shocks -= sum(lagged(changes, j + 1) @ gamma.T for j, gamma in enumerate(short_run))
        each = jax.vmap(lambda own: log_density_of(self.innovations, own))(inverse(root) @ shocks.T)
        return each.sum() - len(y) * jnp.log(jnp.diag(root)).sum()

    def log_density(self, y: Numeric) -> AnyArray:
        """The logarithm of the joint density of a path, or of each of a batch ``(..., nobs, m)``.

        It needs a model with no ``ma``.

        Args:
            y: The paths.
        """
        return self._log_densities(y, None, self.covariance.shape[-1])
