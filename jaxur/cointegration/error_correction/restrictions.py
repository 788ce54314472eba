"""Likelihood-ratio tests of linear restrictions (Johansen 1995, chapters 7 and 8)."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import gammaincc

from jaxur.cointegration.rank.reduced_rank import Canonical
from jaxur.inference import display
from jaxur.numerics.least_squares.factor import Columns, factor, inverse
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Numeric
from jaxur.runtime.vectorise import PerSeries


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class RestrictionTest(display.Printable):
    """A likelihood-ratio test for each system of a batch. It is a pytree.

    Attributes:
        stat, pvalue: The p-value is from the chi-squared limit with ``df`` degrees of freedom,
            which rejects too often in small samples.
        vectors: The estimates under the restriction, with any restricted term in a last row. They
            give equilibrium errors of unit variance, apart from known ones, which come first.
        loadings: Those of these vectors.
    """

    stat: AnyArray
    pvalue: AnyArray
    vectors: AnyArray
    loadings: AnyArray
    df: int = dataclasses.field(metadata={"static": True})

    def reject(self, level: float = 0.05) -> AnyArray:
        """Return whether ``pvalue < level``."""
        return self.pvalue < options.probabilities("level", level, 0)

    def _report(self) -> display.Report:
        title, facts = (
            "Likelihood-ratio test of a restriction",
            {"Degrees of freedom": str(self.df)},
        )
        if not display.readable(self):
            return display.Report(title, facts, {})
        rows, notes = display.shown_rows(np.size(self.stat))
        stat, pvalue = (np.ravel(a)[rows] for a in (self.stat, self.pvalue))
        columns = {"stat": display.figures(stat), "p-value": display.pvalues(pvalue)}
        return display.Report(title, facts, columns, notes)


def basis(name: str, given: Numeric, rows: int, shorter: int | None = None) -> np.ndarray:
    """Check that the user's matrix has ``rows`` rows and full column rank, and return it.

    If it has ``shorter`` rows, rows and columns are added that leave the last weights free.
    """
    if options.is_traced(given):
        raise ValueError(f"{name} must be a fixed matrix, not a traced one")
    matrix = options.numbers(name, given, 2) if np.ndim(given) else np.zeros((0, 0))
    matrix = matrix[:, None] if matrix.ndim == 1 else matrix
    if len(matrix) == shorter != rows:
        more = rows - len(matrix)
        matrix = np.pad(matrix, ((0, more), (0, more)))
        matrix[-more:, -more:] = np.eye(more)
    options.require(name, given, len(matrix) == rows, f"a matrix with {rows} rows")
    scaled = matrix / np.maximum(np.abs(matrix).max(1, keepdims=True, initial=0), 1e-300)
    independent = matrix.shape[1] > 0 and np.linalg.matrix_rank(scaled) == matrix.shape[1]
    options.require(name, given, independent, "a matrix with independent columns")
    return np.asarray(matrix)


def completion(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Split the unit vectors by the matrix's pivot rows, and compute its orthogonal complement.

    Return the unit vectors at rows that make the matrix invertible, those at the other rows, and
    the complement.

    The complement is the identity in the other rows, so it mixes no series that it need not.
    """
    from scipy.linalg import qr

    eye, count = np.eye(len(matrix)), matrix.shape[1]
    order = qr(matrix.T, mode="r", pivoting=True)[1]
    pivots, rest = eye[:, np.sort(order[:count])], eye[:, np.sort(order[count:])]
    return pivots, rest, rest - pivots @ np.linalg.solve(matrix.T @ pivots, matrix.T @ rest)


class Restricted(PerSeries):
    """The job that fits a system under linear restrictions, and computes the likelihood ratio.

    beta = (known, span phi), and the ``exogenous`` combinations of the changes do not adjust.
    """

    rank: int
    df: int
    known: AnyArray
    span: AnyArray
    exogenous: AnyArray
    adjusting: AnyArray  # with ``exogenous``, a basis of determinant 1 or -1

    def one(self, *arrays: Array) -> tuple[Array, ...]:
        moments, to_prepared, unit, n = arrays
        size, dtype = len(to_prepared), unit.dtype
        bases = (self.known, self.span, self.exogenous, self.adjusting)
        known, span, exogenous, adjusting = (jnp.asarray(b, dtype) for b in bases)
        moments = jnp.where(jnp.isnan(moments), jnp.eye(len(moments), dtype=dtype), moments)
        levels, changes = to_prepared.T @ moments[:size], unit[:, None] * moments[size:]

        def columns(*parts: Array) -> Columns:
            values = jnp.concatenate(parts)
            return Columns(values, jnp.finfo(dtype).eps * jnp.abs(values).max(1))

        def log_det(given: Array, free: Array, target: Array, rank: int) -> tuple[Array, Array]:
            """Return the residuals' log determinant at this rank, and the vectors.

            The determinant leaves out the part that belongs to ``given``.
            """
            net = factor(columns(given, free, target)).after(len(given))
            correlations = Canonical.of(net, len(target))
            total = net.after(len(free)).log_determinant() + correlations.gains()[rank:].sum()
            return total, correlations.vectors[:, :rank]

        still, moving = exogenous.T @ changes, adjusting.T @ changes
        given = jnp.concatenate([still, known.T @ levels])
        total, phi = log_det(given, span.T @ levels, moving, self.rank - known.shape[1])
        if len(still):
            total = total + factor(columns(still)).log_determinant()
        stat = jnp.maximum(n * (total - log_det(levels[:0], levels, changes, self.rank)[0]), 0)

        free = span @ phi
        free = (
            free * jnp.where(free[:1] < 0, -1, 1) / jnp.linalg.norm(levels.T @ free, axis=0)[None]
        )
        vectors = jnp.hstack([known, free * jnp.sqrt(n)])
        fit = factor(columns(still, vectors.T @ levels, moving))
        free_loadings = fit.coefficients(len(still) + self.rank)[len(still) :].T
        back = inverse(jnp.hstack([exogenous, adjusting]).T)[:, len(still) :]
        pvalue = gammaincc(jnp.asarray(self.df / 2, dtype), stat / 2)
        return tuple(
            jnp.where(n > 0, a, jnp.nan) for a in (stat, pvalue, vectors, back @ free_loadings)
        )


def restriction(
    dim: int, rows: int, rank: int, vectors: Numeric, known: Numeric, loadings: Numeric
) -> Restricted:
    """Check the user's restrictions, and return the job that tests them."""
    if vectors is not None and known is not None:
        raise ValueError("vectors and known cannot both be given")
    fixed, span, exogenous, adjusting = (
        np.zeros((rows, 0)),
        np.eye(rows),
        np.zeros((dim, 0)),
        np.eye(dim),
    )
    if vectors is not None:
        span = basis("vectors", vectors, rows, dim)
        options.require("vectors", vectors, span.shape[1] >= rank, f"at least {rank} columns wide")
    if loadings is not None:
        adjusting, _, exogenous = completion(basis("loadings", loadings, dim))
        options.require(
            "loadings", loadings, adjusting.shape[1] >= rank, f"at least {rank} columns wide"
        )
    df = rank * (rows - span.shape[1] + exogenous.shape[1])
    if known is not None:
        fixed = basis("known", known, rows)
        options.require("known", known, fixed.shape[1] <= rank, f"at most {rank} columns wide")
        span, df = completion(fixed)[1], df + fixed.shape[1] * (rows - rank)
    if df == 0:
        raise ValueError(f"vectors, known or loadings must restrict the model at rank {rank}")
    return Restricted(rank, df, fixed, span, exogenous, adjusting)
