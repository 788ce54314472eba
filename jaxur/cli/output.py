"""Records on standard output, and figures."""

import csv
import json
import math
import sys
from argparse import Namespace
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from jaxur.cli import messages
from jaxur.cli.streams import encodable, encoding_of
from jaxur.inference.display import Report, visible
from jaxur.tables.ascii_latex import in_ascii
from jaxur.tables.layout import of_report
from jaxur.tables.plain_formats import as_csv, as_text, inert
from jaxur.tables.table import Table, checked_path, save_layouts

FORMATS = ("table", "csv", "json", "markdown", "latex")


def _plain(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _inert(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    return "'" * (inert(value) != value) + visible(value)


def records_of(name: str, frame: Any) -> list[dict[str, Any]]:
    return [{"test": name} | row for row in frame.to_dict("records")]


def with_notes(records: list[dict[str, Any]], result: Any, style: str) -> list[dict[str, Any]]:
    """Give each of a result's records its notes, if it has any and the format is JSON."""
    notes = list(getattr(result, "notes", ())) if style == "json" else []
    return [record | {"notes": notes} for record in records] if notes else records


def _rendered(report: Report, style: str) -> str:
    """Render a report, with each character that the output lacks in the format's own notation."""
    if style == "markdown":
        return encodable(report.markdown(), sys.stdout, "xmlcharrefreplace")
    if style == "latex":
        is_utf8 = encoding_of(sys.stdout).startswith("utf-8")
        return report.latex() if is_utf8 else in_ascii(report.latex())
    # A name that is spelled out is wider, so that comes before the columns are aligned.
    columns = {
        encodable(name, sys.stdout): [encodable(cell, sys.stdout) for cell in cells]
        for name, cells in report.columns.items()
    }
    distinct = len(columns) == len(report.columns)  # the user's own handler may merge two names
    return (report._replace(columns=columns) if distinct else report).text()


def output_path(args: Namespace) -> Path | None:
    """Return the file of ``--output``, or raise before any work if it should not be written."""
    if args.output is None:
        return None
    path, source = checked_path("--output", args.output), Path(getattr(args, "file", "-"))
    if not path.absolute().parent.is_dir():
        raise ValueError(f"--output: there is no folder {path.parent}; make it first")
    if path.exists() and source.exists() and path.samefile(source):
        raise ValueError(f"--output would replace the data in {source}; choose another name")
    return path


def transformations(args: Namespace) -> list[str]:
    """Say what ``--log`` and ``--diff`` did to a file's series."""
    logs, times = getattr(args, "log", None), getattr(args, "diff", 0)
    which = ", ".join(name.strip() for part in logs or () for name in part.split(","))
    done = [f"logarithms were taken of {which or 'all the series'}"] * (logs is not None)
    how_often = {1: "once", 2: "twice"}.get(times, f"{times} times")
    return done + [f"the series were differenced {how_often}"] * bool(times)


def as_sentences(remarks: Iterable[str]) -> list[str]:
    return [f"{remark[0].upper()}{remark[1:]}." for remark in remarks]


def write(args: Namespace, records: Sequence[Mapping[str, Any]], reports: Iterable[Report]) -> None:
    """Print the records or the reports, and save the reports' tables to any ``--output``."""
    style = args.format
    if args.output:
        reports = list(reports)
        layouts = [layout for report in reports for layout in of_report(report)]
        done = as_sentences(transformations(args))
        save_layouts([own._replace(notes=[*done, *own.notes]) for own in layouts], args.output)
        messages.say(f"wrote {args.output}")
    rows = [{key: _plain(value) for key, value in record.items()} for record in records]
    if style == "json":
        print(json.dumps(rows, indent=2, default=str))
    elif style == "csv":
        fields = dict.fromkeys(key for row in rows for key in row)
        writer = csv.DictWriter(sys.stdout, fields, lineterminator="\n")
        writer.writerow({field: _inert(field) for field in fields})
        writer.writerows({key: _inert(value) for key, value in row.items()} for row in rows)
    else:
        print("\n\n".join(_rendered(report, style) for report in reports))


def write_table(args: Namespace, table: Table) -> None:
    """Print a table for a paper, and save it to any ``--output``."""
    if args.output:
        table.save(args.output)
        messages.say(f"wrote {args.output}")
    if args.format == "json":
        return write(Namespace(format="json", output=None), table.to_frame().to_dict("records"), ())
    if args.format == "markdown":
        return print(encodable(table.to_markdown(), sys.stdout, "xmlcharrefreplace"))
    if args.format == "latex":
        return print(table.to_latex())
    print((as_csv if args.format == "csv" else as_text)(table._layout))


def figure_for(path: str, panels: int = 1) -> Any:
    """Return an empty figure, or raise if it could not be saved to this path."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.5 if panels == 1 else 2.6 * panels), layout="constrained")
    if not Path(path).absolute().parent.is_dir():
        raise ValueError(f"--plot: there is no folder {Path(path).parent}")
    if Path(path).suffix[1:].lower() not in figure.canvas.get_supported_filetypes():
        raise ValueError(f"--plot must end in an image type such as .png or .pdf; got {path!r}")
    return figure
