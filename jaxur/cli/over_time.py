"""The commands that follow a statistic through a file's dates. Each returns the exit status."""

from argparse import Namespace
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

import jaxur
from jaxur import cointegration, unitroot
from jaxur.analysis.rolling_estimates import ESTIMATORS
from jaxur.cli import messages
from jaxur.cli.on_files import results_of, test_records
from jaxur.cli.option_flags import selected_tests
from jaxur.cli.output import figure_for, records_of, with_notes, write
from jaxur.cli.reading import read
from jaxur.data.time_names import format_period
from jaxur.inference import display

OF_BUBBLES = {name: unitroot.TESTS[name] for name in ("sadf", "gsadf")}
OF_WINDOWS = unitroot.TESTS | cointegration.TESTS | {one.__name__: one for one in ESTIMATORS}

_MOST_PANELS = 12


def _draw(path: str, panels: Sequence[Callable[..., Any]]) -> None:
    if len(panels) > _MOST_PANELS:
        messages.say(
            f"the plot has the first {_MOST_PANELS} of {len(panels)}; choose with --columns"
        )
    if panels := panels[:_MOST_PANELS]:
        figure = figure_for(path, len(panels))
        for ax, panel in zip(figure.subplots(len(panels), squeeze=False).flat, panels, strict=True):
            panel(ax)
        figure.savefig(path, dpi=150)
        messages.say(f"drew {path}")


def _with_plain_dates(row: dict[str, Any]) -> dict[str, Any]:
    dated = (key for key in row if key in ("start", "peak", "end") or "date" in key)
    return row | {key: format_period(row[key]) for key in dated if row[key] is not None}


def _episode_report(
    name: str, episodes: Sequence[dict[str, Any]], args: Namespace
) -> display.Report:
    scope = "over all dates" if args.familywise else "for each date; --familywise holds over all"
    facts = {"Level": f"{args.level * 100:g}% {scope}"}
    facts["Least duration"] = "log T" if args.min_duration is None else str(args.min_duration)
    if not episodes:
        return display.Report(f"Episodes of {name}", facts, {}, ["There are none."])
    columns = {key: [str(row[key]) for row in episodes] for key in episodes[0]}
    columns["stat"] = display.figures([row["stat"] for row in episodes])
    columns["ongoing"] = ["yes" if row["ongoing"] else "no" for row in episodes]
    return display.Report(f"Episodes of {name}", facts, columns)


def bubbles(args: Namespace) -> int:
    if args.plot:
        figure_for(args.plot)
    dating = {name: getattr(args, name) for name in ("level", "min_duration", "familywise")}
    records, reports, panels, tested = [], [], [], False
    for name, result in results_of(args, OF_BUBBLES, ["gsadf"])[1].items():
        episodes = []
        reports.append(display.report_of(result, level=args.level))
        if result.pvalue is not None:
            episodes = list(map(_with_plain_dates, result.episodes(**dating).to_dict("records")))
            reports.append(_episode_report(name, episodes, args))
        for row in with_notes(test_records(name, result), result, args.format):
            series_episodes = [
                {k: v for k, v in episode.items() if k != "series"}
                for episode in episodes
                if episode["series"] == row["series"]
            ]
            if args.format == "csv":
                named = (
                    {f"episode_{key}": value for key, value in episode.items()}
                    for episode in series_episodes
                )
                records += [row | episode for episode in named] or [row]
            else:
                records.append(row | {"episodes": series_episodes})
        usable = np.flatnonzero(result.status == 0).tolist()
        panels += [partial(result.plot, series=result.names[i], **dating) for i in usable]
        tested |= bool(usable)
    if args.plot:
        _draw(args.plot, panels)
    write(args, records, reports)
    return 0 if tested else 1


def rolling(args: Namespace) -> int:
    if args.plot:
        figure_for(args.plot)
    tests, frame = selected_tests(args, OF_WINDOWS, ["adf"]), read(args)
    settings = {name: getattr(args, name) for name in ("window", "step", "expanding")}
    pvalue: dict[str, Any] = {"pvalue": None if args.pvalue == "none" else args.pvalue}
    records: list[dict[str, Any]] = []
    reports, panels, tested = [], [], False
    for name, test in tests.items():
        is_test = test.func not in ESTIMATORS
        if args.band and not is_test:
            raise ValueError(f"--band does not apply to {name}, which is no test")
        result = jaxur.rolling(test, frame, **settings, **(pvalue if is_test else {}))
        table, report = result.to_frame().reset_index(), display.report_of(result, level=args.level)
        notes = [note.replace("band()", "--band") for note in report.notes]
        if args.band:
            band = result.band(args.level)
            table["band"] = np.ravel(band.swapaxes(-1, -2) if result.labels else band)
            column = {f"{args.level * 100:g}% band": display.figures(table["band"])}
            report = report._replace(columns={**report.columns, **column})
        records += map(_with_plain_dates, with_notes(records_of(name, table), result, args.format))
        reports.append(report._replace(notes=notes))
        drawn = (
            {"level": args.level, "band": args.band} if is_test else {"coverage": 1 - args.level}
        )
        panels += [
            partial(result.plot, series=series_name, **drawn)
            for series_name in result.names or [()]
        ]
        tested |= bool((result.status == 0).any())
    if args.plot:
        _draw(args.plot, panels)
    write(args, records, reports)
    return 0 if tested else 1
