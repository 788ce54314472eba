"""Where a table whose time runs down the rows starts, and where it ends."""

import functools
import re
from collections.abc import Sequence

from jaxur.data import dates
from jaxur.data.files import numbers
from jaxur.data.files.cells import Table
from jaxur.data.files.grid import Grid, Row
from jaxur.data.files.header import is_value, names_above, names_in, without_prose
from jaxur.data.files.reading import Reading, counted

_SUMMARY = re.compile(
    r"\W*(\d{4} )?((grand |sub-?)?tota(l|ls|le|ux)|sum|summe|suma|somme|(ins)?gesamt\w*|mean"
    r"|average|avg|median|min(imum)?|max(imum)?|std\w*|mittelwert|durchschnitt|moyenne|promedio|ensemble"
    r"|合计|总计|合計|総計|平均|합계"
    r"|\u0438\u0442\u043e\u0433\u043e|\u0432\u0441\u0435\u0433\u043e)\b",
    re.IGNORECASE,
)


def _cell(row: Row, place: int) -> str:
    return row.cells[place] if place < len(row.cells) else ""


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


@functools.lru_cache(maxsize=2**14)
def is_period(cell: str) -> bool:
    """Whether it could be one, as a date or as a number."""
    numeric = r"[12]\d{3}([.,]\d+)?|\d{5,19}|\d\d?\.[12]\d{3}"
    return bool(re.fullmatch(numeric, cell)) or dates.written(cell) is not None


def _time_place(typical: Sequence[Row], width: int) -> int | None:
    """The column that has a period in most rows: the first with dates, or else with any values."""
    first = None
    for place in range(min(width, 30)):
        cells = [cell for row in typical if (cell := _cell(row, place))]
        if 2 * sum(map(dates.is_date, cells)) > len(cells):
            return place
        if first is None and 2 * sum(map(is_value, cells)) > len(cells):
            first = place
            kept = [cell for cell in cells if is_value(cell)]
            ordered = kept in (sorted(kept), sorted(kept, reverse=True))
            years = all(re.fullmatch(r"(1[89]|20)\d\d(\d\d)?", cell) for cell in kept)
            if years or (ordered and 5 * sum(map(is_period, kept)) > 4 * len(kept)):
                return place
    return None


def _is_note(row: Row, width: int) -> bool:
    """A title, a comment or a footnote."""
    first = next((cell for cell in row.cells if cell), "")
    if is_value(first) or numbers.is_missing(first):
        return False
    return first.startswith("#") or (width > 1 and not any(map(is_value, row.cells)))


def _is_summary(row: Row, key: int) -> bool:
    return any(_SUMMARY.match(cell) for cell in row.cells[: key + 1])


def _starts_the_body(rows: Sequence[Row], i: int, key: int) -> bool:
    """``key`` is the first column of numbers or dates."""
    cells, cell = rows[i].cells, _cell(rows[i], key)
    if len(cells) > 1 and cells[0] == "0" and cells == [str(i) for i in range(len(cells))]:
        return False  # the names that pandas gives to unnamed columns
    if not numbers.is_missing(cell):
        return is_value(cell)
    unnamed_index = not cell and all(_cell(row, key) for row in rows[i + 1 :])
    words = any(not (is_value(c) or numbers.is_missing(c)) for c in cells[key:])
    return not (unnamed_index or words)


def _start(rows: Sequence[Row], key: int, width: int) -> int:
    # Short rows above a full header describe the file, even if they hold a date or a number.
    full = next((i for i, row in enumerate(rows[:60]) if _filled(row) >= max(width, 3)), 0)
    named = not any(
        is_value(cell) or numbers.is_missing(cell) for cell in rows[full].cells[key:width][:200]
    )
    if named and sum(is_value(_cell(row, key)) for row in rows[:full]) > 5:
        named = False  # those were the body, and this heads a later table
    return next((i for i in range(full * named, len(rows)) if _starts_the_body(rows, i, key)), 0)


def _goes_on(body: Sequence[Row], between: Sequence[Row], rest: Sequence[Row], key: int) -> bool:
    """Whether the rows after a break, such as a page's, have further periods of the same kind."""
    seen, cell = {_cell(row, key) for row in body}, _cell(rest[0], key)
    shapes = {
        re.sub(r"\d", "0", re.sub(r"[^\W\d]+", "a", own)) for own in (cell, _cell(body[-1], key))
    }
    return cell not in seen and len(shapes) == 1 and all(_filled(row) <= 1 for row in between)


def _looks_like_data(row: Row, key: int) -> bool:
    """Whether it has numbers beside what may be a faulty period, or else many of them."""
    values = [cell for cell in row.cells[key + 1 :] if cell]
    count, period = sum(map(numbers.is_number, values)), _cell(row, key)
    if row.cells[0].startswith("#") and not numbers.is_error(row.cells[0]):
        return False
    faulty = numbers.is_missing(period) or 3 * sum(map(str.isdigit, period)) > len(period)
    return faulty and count > 0 and 2 * count >= len(values)


def _leave_out(rows: Sequence[Row], where: str, key: int, reading: Reading) -> None:
    if rows:
        note = f"left out {counted(len(rows), 'row')} {where}"
        if data := [row for row in rows if _looks_like_data(row, key)]:
            reading.losses.append(
                f"{note}, {len(data):,} of them with numbers but no period, from row {data[0].line}"
            )
        else:
            reading.notes.append(note)


def _dated_body(rows: Sequence[Row], above: Sequence[Row], key: int, reading: Reading) -> list[Row]:
    """The rows with a period, up to the notes or the next table."""
    body: list[Row] = []
    between: list[Row] = []
    within: list[Row] = []
    sums = []
    for i, row in enumerate(rows):
        cell = _cell(row, key)
        valued = is_period(cell) or any(map(is_value, row.cells[key + 1 :] or row.cells))
        follows = not between and (not body or row.line == rows[i - 1].line + 1)
        if not is_period(cell) and _is_summary(row, key) and valued:
            sums.append(next(filter(None, row.cells)))
        elif is_period(cell) and between and body:
            new = [own for own in between if all(own.cells != known.cells for known in above)]
            if not _goes_on(body, new, rows[i:], key):
                size = counted(len(between) + len(rows) - i, "row")
                reading.doubts.append(
                    f"left out a second table of {size}, from row {between[0].line}"
                )
                between = []
                break
            within += between
            body.append(row)
            between = []
        elif is_period(cell) or (valued and not cell and not between):
            body.append(row)
        elif (
            valued and (follows or not body) and (re.search(r"\d", cell) or _has_more(rows, i, key))
        ):
            body.append(row)  # a faulty date, which is reported as one
        else:
            between.append(row)
    names = list(dict.fromkeys(sums))
    reading.left_out(names, f"{len(sums):,} " * (len(sums) > len(names)) + "summary rows")
    _leave_out(within, "within the table", key, reading)
    if between and not any(_looks_like_data(row, key) for row in between):
        numeric = any(is_value(cell) for row in between for cell in row.cells[1:])
        notes = reading.doubts if numeric else reading.notes
        notes.append(
            f"left out {counted(len(between), 'row')} below the table, from row {between[0].line}"
        )
    else:
        _leave_out(between, "below the table", key, reading)
    return body


def _has_more(rows: Sequence[Row], i: int, key: int) -> bool:
    return i + 1 < len(rows) and is_period(_cell(rows[i + 1], key))


def _undated_body(rows: Sequence[Row], key: int, width: int, reading: Reading) -> list[Row]:
    body = list(rows)
    while len(body) > 1 and (
        (_is_note(body[-1], width) and _filled(body[-1]) <= max(width - 1, 1))
        or (_is_summary(body[-1], key) and not _is_summary(body[-2], key))
    ):
        body.pop()
    if len(body) < len(rows):
        reading.notes.append(f"left out {counted(len(rows) - len(body), 'row')} below the table")
    return body


def named_row(rows: Sequence[Row], header: int) -> int:
    """The position of the row that the user gave as the header."""
    at = next((i for i, row in enumerate(rows) if row.line == header), None)
    if at is None or at + 1 == len(rows):
        raise ValueError(f"header must be the number of a row above the data, from 1; got {header}")
    return at


def _first_period(rows: Sequence[Row], start: int, time: int) -> int:
    """Find the first row with a period, which may be an early year such as 730."""
    first = next((i for i in range(start, len(rows)) if is_period(_cell(rows[i], time))), start)
    while first > max(start, 1) and re.fullmatch(r"[1-9]\d{0,2}", _cell(rows[first - 1], time)):
        earlier, later = (_cell(row, time) for row in rows[first - 1 : first + 1])
        if not (later.isdigit() and int(earlier) < int(later) < 1800):
            break
        first -= 1
    return first


def _names(
    above: Sequence[Row], body: Sequence[Row], key: int, spaced: bool, reading: Reading
) -> list[str]:
    """Name the columns, and note the other rows above the body."""
    width = sorted(len(row.cells) for row in body)[len(body) // 2]
    if reading.header:
        used = [row for row in above if row.line == reading.header]
        names = names_in(used[0], width)
    else:
        widest = max(len(row.cells) for row in body)
        leading = without_prose(above, widest) if spaced else above
        names, used = names_above(leading, width)
    if used:
        reading.source.append(f"names in row {used[-1].line}")
    top = used[0].line if used else body[0].line
    _leave_out([row for row in above if row.line < top], "above the table", key, reading)
    under = [row for row in above if row.line > top and row not in used]
    _leave_out(under, "under the names", key, reading)
    return names


def _without_empty_columns(table: Table) -> Table:
    kept = [c for c in table.columns if c.given or any(c.ends) or any(c.distinct[0])]
    for i, column in enumerate(kept):
        column.place, column.name = i, column.given or f"column {i + 1}"
    return table._replace(columns=kept)


def downward(grid: Grid, reading: Reading) -> Table:
    titles = named_row(grid.rows, reading.header) if reading.header else 0
    rows = grid.rows[titles:]
    valued = [row for row in rows if any(map(is_value, row.cells))]
    if not valued:
        raise ValueError("it holds no numbers")
    typical = valued[len(valued) // 4 :: max(len(valued) // 40, 1)]
    width = sorted(len(row.cells) for row in typical)[len(typical) // 2]
    key = next((i for i in range(width) if any(is_value(_cell(row, i)) for row in typical)), 0)
    time = None if reading.time == "none" or width == 1 else _time_place(typical, width)
    start = _start(rows, key, width) if reading.header is None else int(reading.header > 0)
    if time is not None and reading.header != 0:
        start = _first_period(rows, start, time)
    above = grid.rows[: titles + start]
    below = [row for row in rows[start:] if not row.cells[0].startswith("# ")]
    if comments := len(rows) - start - len(below):
        reading.notes.append(f"left out {counted(comments, 'row')} of comments")
    if time is None:
        body = _undated_body(below, key, width, reading)
    else:
        body = _dated_body(below, above, time, reading)
    if not body:
        raise ValueError("it holds no numbers")
    names = _names(above, body, key if time is None else time, grid.delimiter == " ", reading)
    notes = [row for row in body if any(row.cells[len(names) :])]
    for row in notes:
        extra = row.cells[len(names) :]
        if any(map(is_value, extra)) or (len(extra) > 1 and grid.delimiter != " "):
            raise ValueError(
                f"row {row.line} has {len(row.cells)} cells, and the rest {len(names)}"
            )
    if notes:
        reading.notes.append(f"left out the notes at the ends of {counted(len(notes), 'row')}")
    return _without_empty_columns(Table.of(names, body, grid))
