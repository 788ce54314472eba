"""The user's deterministic terms: an array with a row for each period, or a function of t/T."""

import dataclasses
import functools
import hashlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from jax import Array

from jaxur.data.batch import Batch
from jaxur.data.matching import paired
from jaxur.data.spans import spans_of
from jaxur.data.system_input import read_regressors
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.trend import TERMS
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Label
from jaxur.runtime.arrays import jnp
from jaxur.runtime.precision import in_float64


def with_the_trend(columns: np.ndarray, trend: str) -> np.ndarray:
    return np.hstack(
        [np.linspace(-1, 1, len(columns))[:, None] ** np.arange(TERMS[trend]), columns]
    )


def require_independent(
    columns: np.ndarray, trend: str, names: Sequence[Label] | None = None
) -> np.ndarray:
    """Return orthonormal columns that add to the trend what these do, or name one that fails."""
    sizes = np.abs(columns).max(0, initial=0)
    q, r = np.linalg.qr(z := with_the_trend(columns / np.where(sizes > 0, sizes, 1), trend))
    # A function that JAX evaluates may have only the digits of float32.
    digits = np.frexp(columns)[0]
    is_single = (digits == digits.astype(np.float32)).all() and (columns % 1 != 0).any()
    lost = (
        np.abs(np.diag(r)) <= (1e-5 if is_single else 1e-10) * np.linalg.norm(z, axis=0)[: len(r)]
    )
    if lost.any():
        i = int(lost.argmax()) - TERMS[trend]
        others = ["the columns before it"] * (i > 0) + [f"trend={trend!r}"] * (trend != "n")
        cause = f"follows from {' and '.join(others)}" if sizes[i] else "is zero throughout"
        raise ValueError(
            f"regressors are collinear: column {names[i] if names else i!r} {cause}; leave it out"
        )
    return q[:, TERMS[trend] :]


def _finite(batch: Batch, first: int, stop: int) -> np.ndarray:
    columns = np.asarray(batch.values, float)[first:stop]
    if len(bad := np.argwhere(~np.isfinite(columns))):
        row, i = bad[0].tolist()
        when = f"row {first + row}" if batch.dates is None else batch.dates[first + row]
        raise ValueError(
            f"regressors must be finite wherever y is observed; column "
            f"{batch.names[i] if batch.names else i!r} is {columns[row, i]} at {when}"
        )
    return columns


def refuse_categories(name: str, given: Any) -> None:
    """Raise for a categorical column, whose codes would be taken for one regressor's values."""
    types = getattr(given, "dtypes", getattr(given, "dtype", ()))
    if any(
        str(t).lower().startswith(("categor", "enum")) for t in np.ravel(np.array(types, object))
    ):
        raise ValueError(
            f"{name} has a categorical column; give a dummy for each category but one, as "
            "pd.get_dummies(..., drop_first=True) makes them"
        )


def _read(given: Any, length: int | None = None) -> Batch:
    if options.is_traced(given):
        raise ValueError(
            "regressors must not be traced, as the null distribution is simulated for them; "
            "jaxur.toolkit takes traced ones"
        )
    refuse_categories("regressors", given)
    batch = read_regressors("regressors", given)
    shape = batch.values.shape
    if len(shape) != 2 or not shape[1] or length not in (None, shape[0]):
        rows = length or "T"
        raise ValueError(f"regressors must have shape ({rows},) or ({rows}, k); got {shape}")
    return batch._replace(values=np.array(batch.values, float))


@dataclasses.dataclass(frozen=True, eq=False)
class Regressors:
    """The terms as given, and once the data are known, their columns at each of its lengths.

    Two are equal if their numbers are, so that they share compiled code and simulated laws.
    """

    source: Callable[[np.ndarray], Any] | Batch
    trend: str
    tables: dict[int, np.ndarray | None] = dataclasses.field(
        default_factory=dict
    )  # None: collinear
    count: int = 0

    @classmethod
    def parse(cls, given: Any, trend: str) -> "Regressors":
        if callable(given):
            return cls(given, trend)
        return cls(batch := _read(given), trend, count=batch.values.shape[1])

    @functools.cached_property
    def _identity(self) -> tuple[Any, ...]:
        source = self.source
        arrays = [*self.tables.values(), source.values if isinstance(source, Batch) else None]
        digest = hashlib.sha256(b"".join(b"-" if a is None else a.tobytes() for a in arrays))
        is_plain = isinstance(source, Batch) and source.index is None and not source.labelled
        origin = source.names if isinstance(source, Batch) and is_plain else id(source)
        return origin, self.trend, tuple(self.tables), self.count, digest.digest()

    def __hash__(self) -> int:
        return hash(self._identity)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Regressors) and self._identity == other._identity

    def __str__(self) -> str:
        if not isinstance(self.source, Batch):
            return options.name_of(self.source)
        digest = hashlib.sha256(self.source.values.tobytes()).hexdigest()[:6]
        return f"<{self.count} column{'s' * (self.count > 1)} {digest}>"

    def paired_with(self, y: Batch) -> "Regressors":
        """Return the terms with their rows in the order of the data's periods."""
        if not isinstance(self.source, Batch):
            return self
        same, source = paired(y, -1, self.source, "regressors")
        if same.values is not y.values:
            raise ValueError("regressors must run from old to new, since y has no dates to match")
        return dataclasses.replace(self, source=Batch(source.values, source.names))

    def _over(self, length: int, start: int) -> Batch:
        source = self.source
        if not isinstance(source, Batch):
            time, function = np.arange(1, length + 1) / length, source
            source, start = in_float64(lambda: _read(function(time), length)), 0
        return source._replace(values=_finite(source, start, start + length))

    def for_data(self, values: AnyArray) -> "Regressors":
        """Work out the columns for each length of these series ``(..., T)``."""
        size, source = values.shape[-1], self.source
        if isinstance(source, Batch) and size != len(source.values):
            if values.ndim == 1 and size in self.tables:  # as for the law of a padded series
                return dataclasses.replace(self, tables={size: self.tables[size]})
            _read(source.values, size)
        tables: dict[int, np.ndarray | None] = {}
        count, faults = self.count, []
        for length, start in spans_of(values):
            if length in tables and isinstance(source, Batch):
                raise ValueError(
                    f"two series of {length} observations cover different rows of regressors, and "
                    "so have different null distributions; test them in separate calls"
                )
            if length < 3:
                continue
            columns = self._over(length, start)
            if (count := columns.values.shape[1]) + TERMS[self.trend] >= length:
                continue
            try:
                tables[length] = require_independent(columns.values, self.trend, columns.names)
            except ValueError as fault:
                tables[length] = None
                faults.append(fault)
        if faults and len(faults) == len(tables):
            raise faults[-1]
        return dataclasses.replace(self, tables=tables, count=count)

    def of(self, series: Series) -> tuple[Series, Array]:
        """Return the block with a flag on each series that has no columns, and the columns."""
        size, length = len(series.values), series.length
        table = np.zeros((size, max(self.count, 1), len(self.tables) + 1))
        place, is_collinear = jnp.zeros_like(length) + len(self.tables), length < 0
        for i, (n, columns) in enumerate(self.tables.items()):
            if columns is None:
                is_collinear |= length == n
            elif n <= size:
                table[:n, :, i], place = columns, jnp.where(length == n, i, place)
        status = flag(series.status, is_collinear, Status.COLLINEAR)
        status = flag(status, place == len(self.tables), Status.UNDEFINED)
        z = jnp.asarray(table, series.values.dtype)
        return series._replace(status=status), z[..., place] if len(self.tables) > 1 else z[..., :1]
