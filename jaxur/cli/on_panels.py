"""The commands that take a file as one panel. Each returns the exit status."""

from argparse import Namespace
from collections.abc import Sequence
from typing import Any

import jaxur
from jaxur import panel
from jaxur.cli.on_files import results_of, test_records
from jaxur.cli.output import records_of, with_notes, write
from jaxur.inference import display
from jaxur.panel import cointegration as panel_cointegration

_OF_SLOPES = ("panel_fully_modified_ols", "panel_dynamic_ols", "common_correlated_effects")
_OF_RELATIONS = panel_cointegration.TESTS | {name: getattr(jaxur, name) for name in _OF_SLOPES}
OF_PANELS = panel.TESTS | {"pesaran_cd": jaxur.pesaran_cd} | _OF_RELATIONS
_POOLED = ("pooled_mean_group", "dynamic_fixed_effects")
OF_DYNAMIC = {name: getattr(jaxur, name) for name in ("mean_group", *_POOLED, "cs_ardl")}


def _require_regressors(args: Namespace, needy: Sequence[str]) -> None:
    if needy and not args.regressors:
        raise ValueError(f"{needy[0]} needs --value and --regressors, which name a file's columns")


def _slope_records(name: str, fit: jaxur.PanelRegression, args: Namespace) -> list[dict[str, Any]]:
    rows = with_notes(records_of(name, fit.to_frame().reset_index()), fit, args.format)
    return rows + records_of(name, fit.units.to_frame().reset_index()) * args.units


def of_panel(args: Namespace) -> int:
    _require_regressors(args, [name for name in args.test or () if name in _OF_RELATIONS])
    usual = ["pedroni" if args.regressors else "im_pesaran_shin"]
    results, records, reports = results_of(args, OF_PANELS, usual, True)[1], [], []
    for name, result in results.items():
        reports.append(display.report_of(result))
        if isinstance(result, jaxur.PanelRegression):
            records += _slope_records(name, result, args)
            reports += [display.report_of(result.units)] * args.units
            continue
        if args.format in ("csv", "json"):
            rows = [row | {"series": "panel"} for row in test_records(name, result)]
            records += with_notes(rows, result, args.format)
        if isinstance(result, jaxur.PanicResult) and result.factors:
            records += test_records("common_trends", trends := result.trend_tests())
            reports.append(display.report_of(trends))
        if args.units and isinstance(result, jaxur.PanelResult):
            records += test_records(result.units._about.test, result.units)
            reports.append(display.report_of(result.units))
    write(args, records, reports)
    return 0


def dynamic(args: Namespace) -> int:
    """Fit the chosen estimators, and test each pooled one against any mean-group fit."""
    _require_regressors(args, ["dynamic-panel"])
    fits = results_of(args, OF_DYNAMIC, ["mean_group", "pooled_mean_group"], True)[1]
    records, reports = [], []
    for name, fit in fits.items():
        reports.append(display.report_of(fit))
        for part, table in (("long run", fit), ("short run", fit.short_run)):
            records += [row | {"part": part} for row in _slope_records(name, table, args)]
            reports += [display.report_of(table.units)] * args.units
    for name in filter(fits.__contains__, _POOLED if "mean_group" in fits else ()):
        test = jaxur.hausman(fits["mean_group"], fits[name])
        records += records_of("hausman", test.to_frame().assign(against=name))
        reports.append(display.report_of(test))
    write(args, records, reports)
    return 0
