"""The result of ``power_bound``."""

import dataclasses
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from jaxur.inference import display, plots
from jaxur.inference.result import TestResult
from jaxur.runtime.aliases import AnyArray
from jaxur.simulation import fields
from jaxur.simulation.family import layout_of
from jaxur.simulation.processes import Process
from jaxur.studies.bounds.mixture_test import SIDES, Definition, function_for
from jaxur.studies.bounds.pool import Mixtures
from jaxur.studies.results import Result
from jaxur.studies.stored_processes import Unknown

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PLOTTED = 20


def exceeds(level: float, size: np.ndarray, se: np.ndarray) -> np.ndarray:
    """Return whether each size is above the level by more than its fit and its measure can err."""
    return np.asarray(size > level + 3 * 2**0.5 * se)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class PowerBound(Result, display.WithNotes):
    """A bound on weighted power, with a test that comes near it.

    Every figure is from paths that neither the weights nor the critical value were fitted to.

    Attributes:
        power: No test that holds its level under every null has more weighted power than this.
        se: Its Monte Carlo standard error.
        weights: The least favourable mixture, with one weight for each null.
        test_power, test_se: The weighted power of ``test``, and its standard error. An estimate
            that comes out above the bound is cut to it.
        size, size_se: Its rejection rate under each null.
        power_each, power_each_se: Its rejection rate under each alternative.
        size_between, size_between_se: Its rejection rate under each of ``between``.
        nulls: The nulls that were given, and then any that ``refine`` added.
        alternatives, alternative_weights: As they were given, with weights that sum to one.
        between: The processes half way between neighbouring nulls.
        critical_value: ``test`` rejects where its log likelihood ratio is above this.
        converged: Whether the weights are the least favourable ones. If they are not, the bound
            and the test are still valid, but the two lie further apart than they need to.
        failed: How many paths had no density. They do not reject.
    """

    power: AnyArray
    se: AnyArray
    weights: AnyArray
    test_power: AnyArray
    test_se: AnyArray
    size: AnyArray
    size_se: AnyArray
    power_each: AnyArray
    power_each_se: AnyArray
    size_between: AnyArray
    size_between_se: AnyArray
    nulls: tuple[Process, ...]
    alternatives: tuple[Process, ...]
    alternative_weights: AnyArray
    between: tuple[Process, ...]
    critical_value: AnyArray
    level: AnyArray
    converged: AnyArray
    _knots: AnyArray
    _test_weights: AnyArray

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @property
    def test(self) -> Callable[..., TestResult]:
        """The likelihood-ratio test of the two mixtures, for data of this length.

        It is called as ``adf`` is, or for systems as ``engle_granger`` is, and goes into the
        studies. Its p-value is the largest under any null, so it is valid at every level.
        """
        if "_test" not in vars(self):
            processes = tuple(map(Unknown.resolved, (*self.nulls, *self.alternatives)))
            mixtures = Mixtures(*map(np.asarray, (self._test_weights, self.alternative_weights)))
            design = np.asarray(self._knots), int(self.nobs), self.settings["trend"]
            vars(self)["_test"] = function_for(Definition(processes, mixtures, *design))
        return vars(self)["_test"]

    def _columns(self) -> dict[str, np.ndarray]:
        groups = {"null": self.nulls, "between": self.between, "alternative": self.alternatives}
        return {
            "process": np.array([str(process) for group in groups.values() for process in group]),
            "role": np.repeat(list(groups), list(map(len, groups.values()))),
            "weight": np.r_[self.weights, np.zeros(len(self.between)), self.alternative_weights],
            "rejects": np.r_[self.size, self.size_between, self.power_each],
            "se": np.r_[self.size_se, self.size_between_se, self.power_each_se],
        }

    def _impossibility(self) -> str | None:
        """Say what no study could have given, in a result that was read from a file."""
        lists = (
            (self.nulls, self.weights, self._test_weights, self.size),
            (self.between, self.size_between),
        )
        lists += ((self.alternatives, self.alternative_weights, self.power_each),)  # type: ignore[assignment]
        if any(len(set(map(len, alike))) > 1 for alike in lists):
            return "its figures do not match its processes"
        figures = np.concatenate([self._columns()[name] for name in ("weight", "rejects")])
        if not ((figures >= 0) & (figures <= 1 + 1e-6)).all():
            return "a weight or a rejection rate is not between 0 and 1"
        is_law = len(self._knots) == SIDES.knot_count and (np.diff(self._knots) >= 0).all()
        return None if is_law else "its test's quantiles are not in order"

    def _shown(self) -> dict[str, np.ndarray]:
        order = np.argsort(-np.asarray(self.weights), kind="stable")
        names = np.array(list(map(str, self.nulls)))
        columns = {"null": names, "weight": self.weights, "size": self.size, "se": self.size_se}
        return {name: np.asarray(values)[order] for name, values in columns.items()}

    def _facts(self) -> dict[str, str]:
        facts = {
            "Bound on power": f"{self.power:.4f} (se {self.se:.4f})",
            "Power of .test": f"{self.test_power:.4f} (se {self.test_se:.4f})",
        }
        for name, size, se in (
            ("Its largest size", self.size, self.size_se),
            ("Between the nulls", self.size_between, self.size_between_se),
        ):
            if len(size):
                facts[name] = f"{size.max():.4f} (se {se[size.argmax()]:.4f})"
        return facts

    def _notes(self, rows: int | None, level: float) -> list[str]:
        notes = []
        if not self.converged:
            notes.append(
                "The search for the weights has not converged. The bound and the test are valid, "
                "but more steps would bring them nearer to each other."
            )
        if exceeds(float(self.level), self.size_between, self.size_between_se).any():
            notes.append(
                f"Between the nulls the size reaches {self.size_between.max():.3f}, at "
                f"{self.between[self.size_between.argmax()]}. If that is a null too, list it, or "
                "give refine= the number of such points to add."
            )
        if self.power < 1.02 * self.level and self.settings["trend"]:
            notes.append(
                "No test can tell the alternatives from the nulls. If they differ only in their "
                "scale or their trend, which the tests ignore, give trend=None."
            )
        elif self.converged and self.power - self.test_power > 0.02 + 3 * (self.se + self.test_se):
            notes.append(
                "The test falls well short of the bound. If the statistic has ties, as for "
                "discrete data, only a test that decides them at random can reach it. Otherwise "
                "more paths will bring the two nearer."
            )
        if not self.settings["exact_densities"]:
            notes.append(
                "The likelihood ratios come from numerical integration, so the true bound may lie "
                "slightly above this one. That does not affect the test's figures."
            )
        return notes

    def _varied(self) -> dict[str, np.ndarray]:
        """Return the values of each field in which the nulls differ, if they differ in no more."""
        if isinstance(self.nulls[0], Unknown) or len(set(map(layout_of, self.nulls))) > 1:
            return {}
        each = {
            f: np.array([f.of(null) for null in self.nulls])
            for f in fields.plain_fields(self.nulls[0])
        }
        varied = {field: values for field, values in each.items() if np.ptp(values) > 0}
        names = [field.route[-1] for field in varied]
        if len(set(names)) < len(names):
            names = [".".join(f.route) + str(list(f.entry) or "") for f in varied]
        return dict(zip(names, varied.values(), strict=True))

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Plot the least favourable weights, over the one or two fields in which the nulls differ.

        For any other list it plots the 20 largest weights by name. ``style`` goes to matplotlib.
        """
        if len(varied := self._varied()) in (1, 2):
            return plots.masses(
                varied, np.asarray(self.weights), "least favourable weight", ax, style
            )
        names, weights = (self._shown()[name][:_MOST_PLOTTED] for name in ("null", "weight"))
        style = {"capsize": 0} | style
        return plots.estimates(
            list(names), weights, 0 * weights, "least favourable weight", ax, style
        )
