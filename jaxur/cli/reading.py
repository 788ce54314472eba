"""The reading of a command's file, and reports of what was read, in one line or in full."""

import inspect
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxur.cli import messages
from jaxur.cli.output import transformations, write
from jaxur.data.files.reading import Reading, extent
from jaxur.data.files.table import read_series, read_table
from jaxur.data.gaps import RULES
from jaxur.data.time_names import format_period
from jaxur.inference.display import Report
from jaxur.runtime import options
from jaxur.runtime.aliases import Label

_SHOWN_SERIES, _SHOWN_COLUMNS, _SHOWN_ROWS = 30, 6, 5


def _logarithm(name: Label, column: Any) -> Any:
    if (column <= 0).any():
        row = (column <= 0).idxmax()
        raise ValueError(
            f"--log needs positive values, but column {name!r} has {column[row]:g} in row "
            f"{row}; leave it out with --columns, or name the others after --log"
        )
    return np.log(column)


def _transformed(frame: Any, args: Namespace, kept: Sequence[str], is_long: bool) -> Any:
    """Take the logarithms and then the differences that the flags ask for, but not of ``kept``."""
    if args.log is None and not args.diff:
        return frame
    names = list(map(str, frame.columns.get_level_values(0)))
    chosen = [name for name in names if name not in kept] if args.log == [] else []
    for given in (
        n for part in args.log or () for n in ([part] if part in names else part.split(","))
    ):
        # A long file's series are named for their units, and then for any of several variables.
        of_units = [name for name in names if given == args.value or name.endswith(f" {given}")]
        found = [given] if given in names else of_units * is_long
        chosen += found or [options.choice("--log", given, dict.fromkeys(names))]
    frame = frame.copy()
    for place in np.flatnonzero(np.isin(names, chosen)):
        frame.isetitem(place, _logarithm(frame.columns[place], frame.iloc[:, place]))
    moving = ~np.isin(names, kept)
    for _ in range(args.diff):
        frame = frame.diff().where(np.broadcast_to(moving, frame.shape), frame).iloc[1:]
    return frame


def exog_names(args: Namespace) -> list[str]:
    return [name for part in getattr(args, "exog", None) or () for name in part.split(",")]


def _read(args: Namespace, one_variable: bool) -> tuple[Any, Reading]:
    names = list(inspect.signature(read_table).parameters)[1:]
    given = {name: getattr(args, name) for name in names}
    given |= {"gaps": None} if args.gaps in RULES else {}  # the tests apply those rules
    if (exog := exog_names(args)) and args.columns:
        given["columns"] = [*args.columns, *(name for name in exog if name not in args.columns)]
    reading = Reading(**given, one_variable=one_variable)
    if regressors := getattr(args, "regressors", None):
        names = [regressor for part in regressors for regressor in part.split(",")]
        if args.value is None or len({args.value, *names}) <= len(names):
            raise ValueError("--regressors needs --value, and each must name another column")
        reading.relation, reading.value = (args.value, *names), None
    frame = read_series(args.file, reading)
    notes = [
        note for note in reading.all_notes() if args.gaps not in RULES or "gaps=drop" not in note
    ]
    done = transformations(args) if args.log or args.diff else []
    messages.say("; ".join([f"read {extent(frame)}", *notes, *done]), vars(args))
    for name in exog:
        options.choice("--exog", name, list(frame.columns))
    if reading.relation and reading.pairs is None:
        raise ValueError("--regressors needs a long file, with a row for each unit and period")
    frame = frame.set_axis(reading.pairs, axis=1) if reading.relation else frame
    return _transformed(frame, args, exog, any("long" in part for part in reading.source)), reading


def read(args: Namespace, one_variable: bool = False) -> Any:
    return _read(args, one_variable)[0]


def _record(name: Label, series: Any) -> dict[str, Any]:
    seen = np.flatnonzero(series.notna())
    ends = [format_period(series.index[i]) for i in seen[[0, -1]]] if len(seen) else [None, None]
    gaps = int(seen[-1] - seen[0] + 1 - len(seen)) if len(seen) else 0
    figures = {
        "nobs": len(seen),
        "gaps": gaps,
        "min": float(series.min()),
        "max": float(series.max()),
    }
    return {"series": str(name), "first": ends[0], "last": ends[1], **figures}


def inspect_file(args: Namespace) -> int:
    frame, reading = _read(args, False)
    every = args.format in ("csv", "json")
    listed = frame if every else frame.iloc[:, :_SHOWN_SERIES]
    records = [_record(*item) for item in listed.items()]
    facts = {"Layout": ", ".join(reading.source), "Table": extent(frame)}
    notes = [
        messages.in_flags(f"{note[0].upper()}{note[1:]}.", vars(args))
        for note in reading.all_notes()
    ]
    if (rest := frame.columns[len(records) :]).size:
        notes.append(f"The other series are {options.listing(rest)}. --format csv lists them all.")
    cells = {
        name: [
            f"{record[name]:.8g}" if name in ("min", "max") else str(record[name])
            for record in records
        ]
        for name in records[0]
    }
    head = frame.iloc[:_SHOWN_ROWS, :_SHOWN_COLUMNS]
    rows = {" ": list(map(format_period, head.index))}
    rows |= {str(name): [f"{value:.8g}" for value in column] for name, column in head.items()}
    reports = [Report(str(args.file), facts, cells, notes), Report("The first rows", {}, rows)]
    write(args, records, reports)
    return 0
