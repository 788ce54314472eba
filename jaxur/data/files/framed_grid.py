"""A grid of months with no names, between a line with its years and one with its missing value.

NOAA's Physical Sciences Laboratory publishes its climate indices so:

     2010 2019
    2010  0.45  1.37 ...
    2019  5.26  -99.99 ...
      -99.99
"""

import itertools

from jaxur.data.date_words import MONTHS
from jaxur.data.files import numbers
from jaxur.data.files.grid import Grid, Row
from jaxur.data.files.reading import Reading, counted


def with_named_months(grid: Grid, reading: Reading) -> Grid:
    """Give such a grid a header and drop its footer. Return any other table as it is."""
    if reading.header is not None or len(grid.rows) < 3 or grid.middle is not None:
        return grid
    span, *rows = grid.rows
    years = list(filter(None, span.cells))
    if len(years) != 2 or years[0] != rows[0].cells[0] or not all(map(_is_year, years)):
        return grid
    body = list(
        itertools.takewhile(lambda row: _is_year(row.cells[0]) and len(row.cells) == 13, rows)
    )
    footer = rows[len(body) :]
    if len(body) < 2 or (footer and _is_year(footer[0].cells[0])):
        return grid
    if footer:
        reading.notes.append(f"left out {counted(len(footer), 'row')} below the table")
        if numbers.is_number(code := footer[0].cells[0]) and code not in (reading.zero or ()):
            reading.na = (*(reading.na or ()), code)
    return grid._replace(rows=[Row(span.line, ["year", *MONTHS]), *body])


def _is_year(cell: str) -> bool:
    return len(cell) == 4 and cell.isdigit()
