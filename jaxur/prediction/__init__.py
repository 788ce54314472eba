"""Tests of whether a persistent series predicts another."""

from collections.abc import Callable
from typing import Any

from jaxur.prediction import campbell_yogo, ivx

TESTS: dict[str, Callable[..., Any]] = {
    "ivx": ivx.ivx,
    "campbell_yogo": campbell_yogo.campbell_yogo,
}
