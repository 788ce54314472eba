"""The result of a screen of pairs."""

import dataclasses
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from jaxur.distributions import law
from jaxur.distributions.curve import FLOOR, floor_of
from jaxur.inference import display
from jaxur.inference.parsing import ParsedTest
from jaxur.numerics.status import Status
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Label, Numeric

if TYPE_CHECKING:
    import pandas as pd

_FIGURES = ("stat", "pvalue", "adjusted_pvalue", "hedge_ratio", "half_life", "lags", "nobs")


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class PairScreen(display.Printable):
    """The Engle-Granger tests of all pairs of N series. It is a pytree.

    Entry (i, j) of each array ``(..., N, N)`` is for series i regressed on series j.

    Attributes:
        stat, pvalue, lags, nobs, status: As in ``engle_granger``. A series is collinear with
            itself, so the diagonal is NaN.
        adjusted_pvalue: The p-value adjusted for all the pairs that have one.
        hedge_ratio: The slope b of the spread y - b x.
        half_life: The periods in which an AR(1) fitted to the spread halves. Infinite if its root
            is 1 or more, and zero if that is not positive.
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

    def reject(self, level: float = 0.05) -> AnyArray:
        """Return whether ``adjusted_pvalue < level``."""
        if self.pvalue is None:
            raise ValueError("this result has no p-values: the screen ran with pvalue=None")
        return self.adjusted_pvalue < options.probabilities("level", level, 0)

    def to_frame(self, top: int | None = None) -> "pd.DataFrame":
        """The pairs from the smallest p-value up, or the first ``top``. Bad pairs come last.

        Args:
            top: How many pairs to keep. All of them by default.
        """
        import pandas as pd

        shape = np.shape(self.stat)
        key = np.array(self.stat if self.pvalue is None else self.pvalue, float)
        key[np.isnan(key)] = np.inf
        key[..., np.arange(shape[-1]), np.arange(shape[-1])] = np.nan  # which sorts after all else
        key, count = key.ravel(), key.size - key.size // shape[-1]
        count = count if top is None else min(options.integer("top", top), count)
        rows = np.argpartition(key, count)[:count]
        rows = rows[np.lexsort((np.ravel(self.stat)[rows], key[rows]))]
        *groups, i, j = np.unravel_index(rows, shape)
        columns: dict[str, Any] = {f"group {axis}": index for axis, index in enumerate(groups)}
        names = pd.Index(self.names or range(shape[-1]), tupleize_cols=False)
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
        test, lengths = self._parsed.test, (pairs["nobs"] + pairs["lags"] + 1).to_numpy()
        finite = self._parsed.pvalue == "finite"
        return floor_of((law.finite(test, lengths) if finite else law.asymptotic(test)).knots)

    def _report(self) -> display.Report:
        title, facts = "Engle-Granger tests of every pair", {"Options": self._options}
        if not display.readable(self):
            return display.Report(title, facts, {})
        facts["Pairs"] = f"{np.count_nonzero(np.asarray(self.status) == 0):,} tested"
        if self.pvalue is not None:
            facts["Pairs"] += (
                f", {np.count_nonzero(self.reject()):,} with an adjusted p-value below 5%"
            )
        frame = self.to_frame(display.ROW_LIMIT.get()).dropna(subset="stat")
        specs, columns = {"stat": ".4f", "hedge_ratio": ".5g", "half_life": ".1f"}, {}
        for name, values in frame.drop(columns="status").items():
            if "pvalue" in name:
                cells = display.pvalues(values, self._floors(frame) if name == "pvalue" else FLOOR)
            else:
                cells = display.figures(values, specs.get(name, ""))
            columns[name.replace("pvalue", "p-value").replace("_", " ")] = cells
        return display.Report(title, facts, columns, ["The best pairs; to_frame() has them all."])
