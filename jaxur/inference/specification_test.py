"""The result of a test of a fitted model, whose p-value is from the F or the chi-squared law."""

import dataclasses
from collections.abc import Mapping
from typing import TYPE_CHECKING

import jax
import numpy as np

from jaxur.distributions import formulas
from jaxur.inference import display
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Numeric
from jaxur.runtime.precision import namespace

if TYPE_CHECKING:
    import pandas as pd


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class SpecificationTest(display.Printable):
    """A test of each fitted model of a batch, which rejects for large values. It is a pytree.

    Attributes:
        stat, pvalue: NaN where the model has no estimate. They have a last axis if there are
            ``labels``.
        df: The degrees of freedom of a chi-squared statistic, or of the numerator of an F.
        dof: Those of the denominator of an F, or ``None`` for a chi-squared statistic.
        status: One for each model. It says why a model has no statistic.
        labels: The names of the hypotheses, if there are several.
    """

    stat: AnyArray
    pvalue: AnyArray
    df: AnyArray
    dof: AnyArray
    status: AnyArray
    labels: tuple[str, ...] = dataclasses.field(metadata={"static": True})
    _title: str = dataclasses.field(metadata={"static": True})
    _facts: tuple[tuple[str, str], ...] = dataclasses.field(metadata={"static": True})

    @classmethod
    def _of(
        cls,
        stat: AnyArray,
        df: Numeric,
        dof: Numeric,
        status: AnyArray,
        title: str,
        facts: Mapping[str, str],
        labels: tuple[str, ...] = (),
    ) -> "SpecificationTest":
        xp = namespace(stat)
        stat = xp.asarray(stat)
        zero = xp.zeros_like(stat)
        df, dof = (None if n is None else xp.asarray(n, stat.dtype) + zero for n in (df, dof))
        tail = (
            formulas.chi_squared_tail(df, stat) if dof is None else formulas.f_tail(df, dof, stat)
        )
        return cls(stat, tail, df, dof, status, labels, title, tuple(facts.items()))

    def reject(self, level: float = 0.05) -> AnyArray:
        """Return whether ``pvalue < level``."""
        return self.pvalue < options.probabilities("level", level, 0)

    def _columns(self) -> dict[str, AnyArray]:
        names = ("stat", "pvalue", "df", "dof")
        return {name: values for name in names if (values := getattr(self, name)) is not None}

    def to_frame(self) -> "pd.DataFrame":
        """Return a frame with one row for each hypothesis about each model."""
        columns = {
            k: v if self.labels else np.asarray(v)[..., None] for k, v in self._columns().items()
        }
        return display.tidy(columns, null=self.labels or [dict(self._facts)["Null"]])

    def _report(self) -> display.Report:
        if not display.readable(self):
            return display.Report(self._title, dict(self._facts), {})
        rows, notes = display.shown_rows(np.size(self.stat))
        figures = {name: np.ravel(values)[rows] for name, values in self._columns().items()}
        columns = {"null": [self.labels[i % len(self.labels)] for i in rows]} if self.labels else {}
        columns["chi-squared" if self.dof is None else "F"] = display.figures(figures["stat"])
        columns |= {k: display.figures(figures[k], ".4g") for k in ("df", "dof") if k in figures}
        columns["p-value"], level = display.pvalues(figures["pvalue"]), display.LEVEL.get()
        cases = figures["pvalue"] < level, figures["pvalue"] >= level
        columns[f"at {level * 100:g}%"] = np.select(
            cases, ["reject", "do not reject"], "-"
        ).tolist()
        return display.Report(self._title, dict(self._facts), columns, notes)
