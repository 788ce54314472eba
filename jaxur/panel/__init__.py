"""Tests on a panel of series, one to a file."""

from collections.abc import Callable
from typing import Any

from jaxur.panel import (
    breitung,
    cips,
    fisher,
    hadri,
    im_pesaran_shin,
    levin_lin_chu,
    point_optimal,
    ucar_omay,
)
from jaxur.panel.factors import panic

TESTS: dict[str, Callable[..., Any]] = {
    "im_pesaran_shin": im_pesaran_shin.im_pesaran_shin,
    "levin_lin_chu": levin_lin_chu.levin_lin_chu,
    "breitung": breitung.breitung,
    "fisher": fisher.fisher,
    "hadri": hadri.hadri,
    "panel_point_optimal": point_optimal.panel_point_optimal,
    "cips": cips.cips,
    "panic": panic.panic,
    "ucar_omay": ucar_omay.ucar_omay,
}
