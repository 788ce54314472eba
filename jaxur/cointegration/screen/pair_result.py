"""The result of a screen of pairs."""

import dataclasses
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from jaxur.distributions import few_draws, law
from jaxur.distributions.curve import FLOOR, floor_of
from jaxur.inference import display, evidence
from jaxur.inference.parsing import ParsedTest
from jaxur.numerics.status import REPORTING, Status, silenced, warn
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Label, Numeric

if TYPE_CHECKING:
    import pandas as pd

_FIGURES = (
    "stat",
    "pvalue",
    "adjusted_pvalue",
    "hedge_ratio",
    "half_life",
    "lags",
    "nobs",
    "overlap",
)


def warn_of_draws(reps: int, level: float) -> None:
    """Warn if a robust screen with so many draws can find nothing at this level."""
    if (1 + reps) * level < 1 - 1e-6 and REPORTING.get():
        warn(few_draws.advice(reps, level, "pass"))


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class PairScreen(display.WithNotes):
    """The Engle-Granger tests of all pairs of N series. It is a pytree.

    Entry (i, j) of each array ``(..., N, N)`` is for series i regressed on series j. A screen
    with ``top`` has arrays ``(..., top)`` instead, from the best pair down.

    Attributes:
        stat, pvalue, lags, nobs, status: As in ``engle_granger``. A series is collinear with
            itself, so the diagonal is NaN.
        adjusted_pvalue: The p-value adjusted for all the pairs that have one.
        hedge_ratio: The slope b of the spread y - b x.
        half_life: The periods in which an AR(1) fitted to the spread halves. Infinite if its root
            is 1 or more, and zero if that is not positive.
        overlap: The periods of the two series that the test could use.
        pairs: With ``top``, the positions ``(..., top, 2)`` of each pair's y and x, which are -1
            where too few pairs have a statistic. Else ``None``.
    """

    stat: AnyArray
    pvalue: AnyArray
    adjusted_pvalue: AnyArray
    hedge_ratio: AnyArray
    half_life: AnyArray
    lags: AnyArray
    nobs: AnyArray
    status: AnyArray
    names: tuple[Label, ...] | None = dataclasses.field(metadata={"static": True})
    _options: str = dataclasses.field(metadata={"static": True})
    _parsed: ParsedTest | None = dataclasses.field(default=None, metadata={"static": True})
    overlap: AnyArray = None
    pairs: AnyArray = None
    _count: AnyArray = None  # of the pairs with a statistic, if only the best are kept
    _reps: int = dataclasses.field(default=0, metadata={"static": True})  # of a robust screen
    _groups: int = dataclasses.field(default=1, metadata={"static": True})

    def reject(self, level: float = 0.05) -> AnyArray:
        """Return whether ``adjusted_pvalue < level``, or ``<=`` for robust p-values."""
        if self.pvalue is None:
            raise ValueError("this result has no p-values: the screen ran with pvalue=None")
        level = options.probabilities("level", level, 0)
        if not self._reps:
            return self.adjusted_pvalue < level
        if not options.is_traced(level):
            warn_of_draws(self._reps, float(level))
        return self.adjusted_pvalue <= level * (1 + 1e-6)

    def to_frame(self, top: int | None = None) -> "pd.DataFrame":
        """The pairs from the smallest p-value up, or the first ``top``. Bad pairs come last.

        Pairs from different ``groups`` are left out.

        Args:
            top: How many pairs to keep. All of them by default.
        """
        import pandas as pd

        shape = np.shape(self.stat)
        key = np.array(self.stat if self.pvalue is None else self.pvalue, float)
        key[np.isnan(key)] = np.inf
        key[np.asarray(self.status) == Status.NOT_TESTED] = np.nan  # which sorts after all else
        if self.pairs is None:
            key[..., np.arange(shape[-1]), np.arange(shape[-1])] = np.nan
        key, count = key.ravel(), key.size - int(np.isnan(key).sum())
        count = count if top is None else min(options.integer("top", top), count)
        rows = np.argpartition(key, min(count, key.size - 1))[:count]
        rows = rows[np.lexsort((np.ravel(self.stat)[rows], key[rows]))]
        if self.pairs is None:
            *groups, i, j = np.unravel_index(rows, shape)
        else:
            groups, (i, j) = (
                [*np.unravel_index(rows, shape)[:-1]],
                np.reshape(self.pairs, (-1, 2))[rows].T,
            )
        columns: dict[str, Any] = {f"group {axis}": index for axis, index in enumerate(groups)}
        names = pd.Index(
            self.names or range(1 + max(i.max(initial=0), j.max(initial=0))), tupleize_cols=False
        )
        columns |= {"y": names.take(i), "x": names.take(j)}
        del key, i, j
        for name in _FIGURES:
            if (values := getattr(self, name)) is not None:
                columns[name] = np.ravel(values)[rows]
        codes = [code.name for code in Status]
        columns["status"] = pd.Categorical.from_codes(np.ravel(self.status)[rows], codes)
        return pd.DataFrame(columns, copy=False)

    def _floors(self, pairs: "pd.DataFrame") -> Numeric:
        if self._parsed is None:  # as in a pickle that has no such field
            return FLOOR
        if self._reps:  # whose p-values are counts, and need no floor
            return pairs["pvalue"].min() / 10 if len(pairs) else FLOOR
        test, lengths = self._parsed.test, (pairs["nobs"] + pairs["lags"] + 1).to_numpy()
        finite = self._parsed.pvalue == "finite"
        return floor_of((law.finite(test, lengths) if finite else law.asymptotic(test)).knots)

    def _notes(self, rows: int | None, level: float) -> list[str]:
        return list(evidence.remarks_of(self))

    def _report(self) -> display.Report:
        title, facts = "Engle-Granger tests of every pair", {"Options": self._options}
        if not display.readable(self):
            return display.Report(title, facts, {})
        held = np.count_nonzero(np.asarray(self.status) == 0)
        tested = held if self._count is None else int(np.sum(self._count))
        facts["Pairs"] = f"{tested:,} tested" + f" within {self._groups} groups" * (
            self._groups > 1
        )
        if self.pvalue is not None:
            with silenced():
                found = np.count_nonzero(rejected := np.asarray(self.reject()))
            more = "at least " * bool(held < tested and rejected[..., -1].any())
            facts["Pairs"] += f", {more}{found:,} with an adjusted p-value below 5%"
        if self._reps:
            facts["P-value"] = f"robust, from {self._reps:,} wild draws of all the series"
        frame = self.to_frame(display.ROW_LIMIT.get()).dropna(subset="stat")
        if "overlap" in frame and frame["overlap"].nunique() < 2:
            frame = frame.drop(columns="overlap")
        specs, columns = {"stat": ".4f", "hedge_ratio": ".5g", "half_life": ".1f"}, {}
        for name, values in frame.drop(columns="status").items():
            if "pvalue" in name:
                cells = display.pvalues(values, self._floors(frame) if name == "pvalue" else FLOOR)
            else:
                cells = display.figures(values, specs.get(name, ""))
            columns[name.replace("pvalue", "p-value").replace("_", " ")] = cells
        kept = "them all" if held == tested else f"the first {held:,}"
        return display.Report(title, facts, columns, [f"The best pairs; to_frame() has {kept}."])
