"""What the tables of results share: stars, rounding, and the words for their p-values."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from jaxur.inference.result import TestResult
from jaxur.runtime.aliases import AnyArray
from jaxur.tables.layout import Cell

_LEVELS = np.array([0.1, 0.05, 0.01])
STARS = "* at 10%, ** at 5% and *** at 1%"
MISSING = Cell("-")


def stars_of(result: Any) -> np.ndarray:
    """Count the levels at which each statistic of a test rejects, by the test's own rule."""
    if result.pvalue is None:
        return np.zeros(np.shape(result.stat), int)
    if isinstance(result, TestResult):
        return np.asarray(result._rejects(_LEVELS)).sum(-1)
    return stars_at(result.pvalue)


def stars_at(pvalue: AnyArray) -> np.ndarray:
    return np.asarray((np.asarray(pvalue)[..., None] < _LEVELS).sum(-1))


def rounded(value: float, digits: int) -> str:
    """Format a figure, with no sign on a zero and with an exponent if it is huge."""
    return format(value, f"z.{digits}f" if abs(value) < 1e7 else ".3e")


def figure(
    value: float, digits: int, stars: int = 0, aside: str = "", brackets: str = "()"
) -> Cell:
    if not np.isfinite(value):
        return MISSING
    return Cell(rounded(value, digits), True, "*" * int(stars), aside, brackets)


def in_words(names: Iterable[object]) -> str:
    *others, last = map(str, dict.fromkeys(names))
    return f"{', '.join(others)} and {last}" if others else last


def from_to(values: Iterable[Any], spec: str = ",") -> str:
    """Write the range of some numbers, or the number if they are all alike."""
    values = list(values)
    return " to ".join(dict.fromkeys(format(end, spec) for end in (min(values), max(values))))


def source_of(result: TestResult) -> str:
    """Say where a test's p-values come from, as the end of "The p-values are"."""
    if result.pvalue is None:
        return "not computed"
    if result.draws is not None:
        return f"from a bootstrap with up to {result.draws.shape[-1]:,} draws"
    sources = set(np.ravel(result.pvalue_source)) - {"none"}
    if result._about.pvalue == "asymptotic" or sources == {"limit"}:
        return "asymptotic"
    how = "formulas" if sources == {"formula"} else "simulations"
    return f"from jaxur's {how} for this sample size and these options, under Gaussian errors"


def sources_note(results: Iterable[tuple[str, TestResult]]) -> list[str]:
    """Say where the p-values of these named tests come from."""
    whose: dict[str, list[str]] = {}
    for name, result in results:
        whose.setdefault(source_of(result), []).append(name)
    return [
        f"The p-values{f' of {in_words(names)}' * (len(whose) > 1)} are {source}."
        for source, names in whose.items()
    ]


def panel_title(place: int, count: int, text: str) -> str:
    """Return the title of a panel, or none if it is the only one."""
    return f"Panel {chr(65 + place) if count <= 26 else place + 1}: {text}" * (count > 1)
