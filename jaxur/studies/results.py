"""The results of studies. They are pytrees, and print, plot and convert to frames."""

import dataclasses
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import numpy as np

from jaxur.inference import display, plots
from jaxur.runtime import archive
from jaxur.runtime.aliases import AnyArray, DTypeLike, Numeric, PyTree
from jaxur.runtime.options import is_traced
from jaxur.studies.rejections import parse_c
from jaxur.studies.samplers import interpolation

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_FORMATS = {"c": "g", "level": "g", "output": "d"} | dict.fromkeys(
    ("alternative", "null", "field", "estimator", "estimate"), "s"
)


@dataclasses.dataclass(frozen=True)
class Settings:
    """A study's options and the libraries' versions.

    They take no part in comparisons, so results have one pytree structure, whatever their keys.
    """

    options: dict[str, Any] = dataclasses.field(default_factory=dict, compare=False)
    versions: dict[str, str] = dataclasses.field(default_factory=archive.versions, compare=False)

    @classmethod
    def of(cls, given: dict[str, Any], *versions: dict[str, str]) -> "Settings":
        """Record the given options as plain values."""
        plain = {k: "traced" if is_traced(v) else np.asarray(v).tolist() for k, v in given.items()}
        return cls(plain, *versions)


class Study(NamedTuple):
    """The static part of a study's result."""

    title: str
    label: str
    nobs: float
    reps: int  # 0 for an exact result
    process: str
    settings: Settings
    envelope: bool = False

    def described(self) -> dict[str, Any]:
        identity = {
            "study": self.title,
            "test": self.label,
            "process": self.process,
            "reps": self.reps,
        }
        return (
            identity | {"nobs": "inf" if self.nobs == np.inf else self.nobs} | self.settings.options
        )


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Result(display.Printable):
    failed: AnyArray
    _study: Study = dataclasses.field(metadata={"static": True})

    @property
    def nobs(self) -> float:
        return self._study.nobs

    @property
    def reps(self) -> int:
        """The number of paths, which is 0 for an exact result."""
        return self._study.reps

    @property
    def sampler(self) -> str:
        """How the paths were drawn, such as ``"plain"``. ``"exact"`` if the result has none."""
        return str(self._study.settings.options.get("sampler", "plain" if self.reps else "exact"))

    @property
    def settings(self) -> dict[str, Any]:
        """What made the result: its options, the key's two words and the libraries' versions.

        The last are under ``versions``.
        """
        return self._study.described() | {"versions": dict(self._study.settings.versions)}

    def _columns(self) -> dict[str, np.ndarray]:
        raise NotImplementedError

    def _shown(self) -> dict[str, np.ndarray]:
        return self._columns()

    def _facts(self) -> dict[str, str]:
        return {}

    def to_frame(self) -> "pd.DataFrame":
        """Return the result's figures as a pandas frame."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def _report(self) -> display.Report:
        study = self._study
        facts = {"Test": study.label, "Process": study.process, "Length": f"{study.nobs:,}"}
        if not display.readable(self):
            return display.Report(study.title, facts, {})
        if hasattr(self, "level"):
            facts["Level"] = ", ".join(display.figures(np.unique(self.level), "g"))
        simulated = f"{study.reps:,} paths, of which {int(np.max(self.failed)):,} failed"
        facts["Method"] = simulated if study.reps else "exact"
        if "sampler" in study.settings.options:
            facts["Sampler"] = self.sampler
        columns = {name: values for name, values in self._shown().items() if name != "failed"}
        rows, notes = display.shown_rows(len(next(iter(columns.values()))))
        text = {k: display.figures(v[rows], _FORMATS.get(k, ".4f")) for k, v in columns.items()}
        return display.Report(study.title, facts | self._facts(), text, notes)


def tidy(outputs: tuple[int, ...], **columns: AnyArray) -> dict[str, np.ndarray]:
    """Flatten the columns, led by the output's number if the function returned several."""
    flat = dict(zip(columns, map(np.ravel, np.broadcast_arrays(*columns.values())), strict=True))
    if not outputs:
        return flat
    count, rows = int(np.prod(outputs)), len(next(iter(flat.values())))
    return {"output": np.repeat(np.arange(count), rows // count)} | flat


def _by_level(levels: AnyArray, failed: AnyArray, **columns: AnyArray) -> dict[str, np.ndarray]:
    outputs = columns["se"].shape[: columns["se"].ndim - levels.ndim]
    failed = np.reshape(failed, outputs + (1,) * levels.ndim)
    return tidy(outputs, level=levels, **columns, failed=failed)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Simulation(Result):
    """A function's value on each path. NumPy reads it as the array ``stat``.

    Attributes:
        stat: ``(reps, ...)``, with NaN for a failed path.
        failed: How many paths gave a value that is not finite.
    """

    stat: AnyArray

    def __array__(self, dtype: DTypeLike = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.stat, dtype, copy=copy)

    def _flat(self) -> np.ndarray:
        return np.asarray(self.stat).reshape(self.reps, -1)

    def _columns(self) -> dict[str, np.ndarray]:
        if np.ndim(self.stat) == 1:
            return {"stat": np.asarray(self.stat)}
        return {f"stat_{i}": column for i, column in enumerate(self._flat().T)}

    def _shown(self) -> dict[str, np.ndarray]:
        values = np.ma.masked_invalid(self._flat())
        sd, count = values.std(0), np.maximum(values.count(0), 1)
        summary = {"mean": values.mean(0), "se": sd / count**0.5, "sd": sd}
        summary |= {"min": values.min(0), "median": np.ma.median(values, 0), "max": values.max(0)}
        return tidy(self.stat.shape[1:], **{k: v.filled(np.nan) for k, v in summary.items()})

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Plot a histogram of the values. ``style`` goes to matplotlib."""
        return plots.histogram(self._flat(), self._study.label, ax, style)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class CriticalValues(Result):
    """Critical values.

    Attributes:
        levels: The levels asked for.
        value: The critical value at each level. The axes of an array-valued statistic come first.
        se: Its Monte Carlo standard error.
        failed: How many paths gave no statistic. They are left out.
    """

    levels: AnyArray
    value: AnyArray
    se: AnyArray

    def _columns(self) -> dict[str, np.ndarray]:
        return _by_level(self.levels, self.failed, value=self.value, se=self.se)

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Plot the critical values against their levels, within two standard errors."""
        style = {"label": self._study.label, "marker": "o"} | style
        labels = ("level", "critical value")
        return plots.curves(self.levels, self.value, self.se, labels, ax, style)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class PowerCurve(Result):
    """A power curve or a power envelope.

    Attributes:
        c: The local parameters asked for.
        power: The rejection rate at each. The axes of an array-valued statistic come first.
        se: Its Monte Carlo standard error, which counts the noise in a simulated critical value.
            Zero for an exact result.
        critical_value: The one that the test rejected beyond. An envelope has one for each c.
        level: The nominal level.
        failed: How many paths gave no statistic at each c, or if they are weighted at any. They
            do not reject.
    """

    c: AnyArray
    power: AnyArray
    se: AnyArray
    critical_value: AnyArray
    level: AnyArray
    _curve: PyTree = None

    def at(self, c: Numeric) -> "PowerCurve":
        """The same curve at other values of c, from the same paths. It is differentiable in c.

        The paths must have been weighted, as a ``target_se`` has them where it can.

        Args:
            c: One value or several, anywhere between zero and those of the study.
        """
        if self._curve is None:
            raise ValueError(
                f"at needs weighted paths, and this result's sampler is {self.sampler!r}; run the "
                "study again at those values of c, or with a target_se"
            )
        c = parse_c(c)
        power, se, values = interpolation.read(self._curve, c.reshape(-1))
        outputs = power.shape[:-1]
        failed = self.failed.reshape(*outputs, -1)[..., np.zeros(c.size, int)]
        power, se, failed = (a.reshape(outputs + c.shape) for a in (power, se, failed))
        value = self.critical_value if values is None else values.reshape(c.shape)
        settings = self._study.settings
        study = self._study._replace(
            settings=Settings.of(settings.options | {"c": c}, settings.versions)
        )
        return PowerCurve(failed, study, c, power, se, value, self.level, self._curve)

    def _columns(self) -> dict[str, np.ndarray]:
        outputs = self.power.shape[: self.power.ndim - self.c.ndim]
        return tidy(outputs, c=self.c, power=self.power, se=self.se, failed=self.failed)

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Plot power against c, within two standard errors. Pass the axes on to add a curve."""
        envelope_style = {"color": "black", "linewidth": 2.2, "label": "envelope", "zorder": 1.5}
        style = (envelope_style if self._study.envelope else {"label": self._study.label}) | style
        ax = plots.curves(self.c, self.power, self.se, ("c", "power"), ax, style)
        return plots.as_power_axes(ax)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class SizeCurve(Result):
    """The rejection rate ``size`` at each of the nominal ``levels``, and its standard error."""

    levels: AnyArray
    size: AnyArray
    se: AnyArray

    def _columns(self) -> dict[str, np.ndarray]:
        return _by_level(self.levels, self.failed, size=self.size, se=self.se)

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Plot size against level, within two standard errors, and the line where they agree."""
        style = {"label": self._study.label, "marker": "o", "markersize": 4} | style
        ax = plots.curves(self.levels, self.size, self.se, ("nominal level", "size"), ax, style)
        ax.axline((0, 0), slope=1, color="grey", linewidth=0.8, zorder=0)
        return ax
