"""Workbooks, Stata and Parquet files, whose cells say what they are."""

import datetime
import decimal
import io
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
import xlwt
from reference import walks

import jaxur as ju

YEARS = pd.Index(range(1990, 2020), name="year")
WIDE = pd.DataFrame((walks(0, 2, 30).T + 50).round(3), YEARS, ["a", "b"])
UNITS = ["north", "south", "west"]
PANEL = pd.DataFrame(
    walks(1, 2, 90).T.round(3),
    pd.MultiIndex.from_product([UNITS, YEARS], names=["area", "year"]),
    ["x", "y"],
)
BY_UNIT = PANEL.unstack("area")
BY_UNIT = BY_UNIT.set_axis([f"{unit} {name}" for name, unit in BY_UNIT], axis=1)


def saved(frame, kind, **options):
    getattr(frame, f"to_{kind}")(data := io.BytesIO(), **options)
    return data.getvalue()


def workbook(*rows, merged=(), edit=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    if edit:
        edit(book)
    book.save(data := io.BytesIO())
    return data.getvalue()


def old_workbook(rows):
    sheet = (book := xlwt.Workbook()).add_sheet("data")
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            if str(cell).startswith("#"):
                sheet.row(i).set_cell_error(j, cell)
            else:
                dated = isinstance(cell, datetime.date)
                sheet.write(i, j, cell, xlwt.easyxf(num_format_str="YYYY-MM-DD" * dated or None))
    book.save(data := io.BytesIO())
    return data.getvalue()


def rewritten(data, member, change):
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(new := io.BytesIO(), "w") as out:
        for name in old.namelist():
            out.writestr(name, change(old.read(name)) if name == member else old.read(name))
    return new.getvalue()


def rows_with(cell, row=3):
    rows = [["year", "a", "b"], *map(list, WIDE.itertuples())]
    rows[row + 1][2] = cell
    return rows


def with_cell(value, row=3):
    expected = WIDE.copy()
    expected.iloc[row, 1] = value
    return expected


@pytest.mark.parametrize("options", [{}, {"decimal": ","}])
@pytest.mark.parametrize("write", [lambda rows: workbook(*rows), old_workbook])
def test_text_in_a_workbook_does_not_change_its_numbers(read, write, options):
    np.testing.assert_array_equal(read(write(rows_with("2,5")), **options), with_cell(2.5))


def test_the_numbers_of_its_column_settle_a_doubtful_text(read):
    np.testing.assert_array_equal(read(workbook(*rows_with("51,250"))), with_cell(51.25))
    large = [["year", "a"], *([year, 1000 * a] for year, a in WIDE["a"].items()), [2020, "51,250"]]
    assert read(workbook(*large))["a"].iloc[-1] == 51250
    texts = [["year", "a", "b"], *([year, a, "1,250"] for year, a in WIDE["a"].items())]
    with pytest.warns(ju.DataWarning, match="decimal="):
        assert (read(workbook(*texts))["b"] == 1250).all()


@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter", "xlwt"])
@pytest.mark.parametrize(
    "dates",
    [
        pd.date_range("1871-01", periods=400, freq="MS"),
        pd.date_range("1895-01", periods=80, freq="ME"),
        pd.date_range("1890-01", periods=60, freq="QS")[::-1],
        pd.date_range("1899-11-20", periods=130),
        pd.date_range("1899-10-01", periods=30, freq="7D"),
        pd.date_range("1700", periods=40, freq="YS", unit="us"),
        pd.date_range("1900", periods=40, freq="YS"),
    ],
    ids=lambda dates: f"{dates[0].year} {dates.freqstr}",
)
def test_dates_before_1900(read, engine, dates):
    frame = pd.DataFrame({"x": np.arange(len(dates)) ** 2 + 0.5}, dates.rename("date"))
    if engine == "xlwt":
        data = old_workbook([["date", "x"], *zip(dates.date, frame["x"], strict=True)])
    else:
        data = saved(frame, "excel", engine=engine)
    assert read(data)["x"].to_dict() == frame["x"].to_dict()


def test_early_dates_across_in_a_long_table_and_as_text(read):
    dates = pd.date_range("1898-03", periods=30, freq="MS")
    frame = WIDE.set_axis(dates.rename("date"))
    as_text = frame.rename(lambda d: f"{d:%d/%m/%Y}" if d.year < 1900 else d)
    for layout in (frame.T, frame.stack().rename("v").reset_index(), as_text):
        found = read(saved(layout, "excel", engine="openpyxl", index=layout.shape[1] != 3))
        assert found.to_dict() == frame.to_dict()


def test_times_of_day_stay_times(read):
    stamps = pd.date_range("2022-05-02", periods=30, freq="h")
    rows = zip(stamps.date, stamps.time, WIDE["a"], strict=True)
    assert read(workbook(["day", "at", "a"], *rows)).index.tz_localize(None).tolist() == list(
        stamps
    )


def as_open_document(error):
    """As LibreOffice saves an error value."""
    data = saved(with_cell(777), "excel", engine="odf")
    cell = (
        b'<table:table-cell xmlns:calcext="urn:x" table:formula="of:=1/0" office:string-value="" '
        b'office:value-type="string" calcext:value-type="error"><text:p>%b</text:p>'
    ) % error.encode()
    pattern = rb'<table:table-cell [^>]*value="777.0"[^>]*><text:p>777.0</text:p>'
    return rewritten(data, "content.xml", lambda xml: re.sub(pattern, cell, xml))


def without_addresses(error):
    change = lambda xml: re.sub(rb' r="\w+"', b"", xml)  # noqa: E731
    return rewritten(workbook(*rows_with(error)), "xl/worksheets/sheet1.xml", change)


@pytest.mark.parametrize(
    "write",
    [
        lambda error: workbook(*rows_with(error)),
        lambda error: old_workbook(rows_with(error)),
        lambda error: "\n".join(",".join(map(str, row)) for row in rows_with(error)),
        as_open_document,
        without_addresses,
    ],
)
def test_an_error_value_is_missing_with_a_warning(read, write):
    with pytest.warns(ju.DataWarning, match="'#DIV/0!' for a missing value in 1 cell of 'b'"):
        np.testing.assert_array_equal(read(write("#DIV/0!")), with_cell(np.nan))
    np.testing.assert_array_equal(read(write("#DIV/0!"), na="#DIV/0!"), with_cell(np.nan))
    np.testing.assert_array_equal(read(write("#DIV/0!"), columns="a"), WIDE[["a"]])


@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter"])
def test_a_formula_with_no_stored_value_is_missing_with_a_warning(read, engine):
    with pytest.warns(ju.DataWarning, match="30 formulas with no stored value"):
        found = read(saved(WIDE.assign(c="=B2+C2"), "excel", engine=engine))
    np.testing.assert_array_equal(found, WIDE.assign(c=np.nan))
    with pytest.raises(ValueError, match="formulas with no stored value"):
        read(saved(WIDE.rename({2000: "=A11+1"}), "excel", engine=engine))


def test_a_formula_with_a_value_gives_it(read):
    change = lambda xml: re.sub(rb"</f><v ?/>|</f><v></v>", b"</f><v>2.5</v>", xml)  # noqa: E731
    data = rewritten(workbook(*rows_with("=5/2")), "xl/worksheets/sheet1.xml", change)
    np.testing.assert_array_equal(read(data), with_cell(2.5))


@pytest.mark.parametrize("engine", ["openpyxl", "odf"])
@pytest.mark.parametrize(
    "layout",
    [
        PANEL,
        PANEL.swaplevel().sort_index(),
        PANEL.rename_axis([None, None]).rename_axis([None, "year"]),
        PANEL.rename_axis(columns="item").stack().swaplevel().sort_index().rename("v"),
        PANEL.unstack("area"),
        PANEL.unstack("year"),
        PANEL.unstack("year").swaplevel(axis=1).sort_index(axis=1),
        PANEL.unstack("area").T,
    ],
    ids=range(8),
)
def test_a_panel_with_merged_cells(read, layout, engine):
    found = read(saved(layout, "excel", engine=engine))
    found.columns = [" ".join(sorted(name.split())) for name in found]
    assert found.to_dict() == BY_UNIT.to_dict()


def test_merged_cells_of_other_kinds(read):
    numbered = PANEL[["x"]].rename(dict(zip(UNITS, (7, 8, 9), strict=True)))
    assert (
        read(saved(numbered, "excel")).to_dict()
        == numbered["x"].unstack(0).rename(columns=str).to_dict()
    )
    body = [[year, a, b, b, a, 1.5] for year, a, b in WIDE.itertuples()]
    head = [["Title"], ["year", "north", None, "south", None], [None, "x", "y", "x", "y", "all"]]
    found = read(workbook(*head, *body, merged=["A1:F1", "A2:A3", "B2:C2", "D2:E2", "F4:F5"]))
    assert list(found) == ["north x", "north y", "south x", "south y", "all"]
    assert found["all"].isna().tolist()[:3] == [False, True, False]


def test_a_hidden_sheet_is_read_only_on_request(read):
    def add_hidden(book):
        sheet = book.create_sheet("old", 0)
        sheet.sheet_state, book.active = "hidden", 1
        for row in rows_with(0):
            sheet.append(row)

    data = workbook(*rows_with(1), edit=add_hidden)
    np.testing.assert_array_equal(read(data), with_cell(1))
    np.testing.assert_array_equal(read(data, sheet="old"), with_cell(0))


def test_a_stray_cell_far_away_is_refused(read):
    def add_stray(book):
        book.active["XFD900000"] = 1

    with pytest.raises(ValueError, match="over the limit"):
        read(workbook(*rows_with(1), edit=add_stray))


def test_value_labels_name_units_and_leave_series_alone(read):
    unused = saved(WIDE, "stata", value_labels={"a": {-9: "refused"}})
    np.testing.assert_array_equal(read(unused), WIDE)
    long = PANEL.reset_index().assign(
        area=np.repeat([1, 2, 3], 30), rating=np.arange(90) ** 2 % 5, note=np.arange(90) % 2
    )
    labels = {
        "area": dict(enumerate(UNITS, 1)),
        "rating": dict(enumerate("ABCDE")),
        "note": {0: "same", 1: "same"},
    }
    data = saved(long, "stata", value_labels=labels, write_index=False)
    assert read(data, value="x").to_dict() == PANEL["x"].unstack(0).to_dict()
    np.testing.assert_array_equal(read(data)["south rating"], long["rating"][30:60])
    coded = saved(with_cell(-9), "stata", value_labels={"b": {-9: "refused"}})
    with pytest.warns(ju.DataWarning, match="kept -9, labelled 'refused', in 1 cell of 'b'"):
        np.testing.assert_array_equal(read(coded), with_cell(-9))
    np.testing.assert_array_equal(read(coded, na=-9), with_cell(np.nan))


def test_decimals_are_numbers(read):
    exact = [decimal.Decimal(str(a)) for a in WIDE["a"]]
    table = pa.table({"year": YEARS, "a": [None, *exact[1:]], "b": WIDE["b"]})
    pyarrow.parquet.write_table(table, data := io.BytesIO())
    np.testing.assert_array_equal(read(data.getvalue()), WIDE.assign(a=WIDE["a"].iloc[1:]))
    long = PANEL.reset_index().assign(x=exact * 3)
    with pytest.raises(ValueError, match="'x', 'y' all hold numbers"):
        ju.to_wide(long)


def test_statas_weeks(read):
    weeks = [
        datetime.datetime(2001 + i // 52, 1, 1) + pd.Timedelta(weeks=i % 52) for i in range(160)
    ]
    frame = pd.DataFrame({"w": weeks, "x": walks(0, 160)})
    options = {"convert_dates": {"w": "tw"}, "write_index": False}
    np.testing.assert_array_equal(read(saved(frame, "stata", **options))["x"], frame["x"])
    with pytest.raises(ValueError, match="missing between the rows 2002-02-19 and 2002-07-16"):
        read(saved(frame.drop(range(60, 80)), "stata", **options))


@pytest.mark.parametrize("kind", ["stata", "parquet"])
@pytest.mark.parametrize(
    "time",
    [
        {"anio": YEARS},
        {"year": YEARS.astype(str)},
        {"when": [196001 + 100 * (i // 12) + i % 12 for i in range(30)]},
        {"date": pd.bdate_range("2019-12-16", periods=30).strftime("%d%m%Y").astype(int)},
        {"y": 2000 + np.arange(30) // 12, "mm": np.arange(30) % 12 + 1},
    ],
    ids=lambda time: " ".join(time),
)
def test_time_is_found_in_any_column(read, kind, time):
    frame = pd.DataFrame({"a": WIDE["a"].to_numpy(), **time, "b": WIDE["b"].to_numpy()})[::-1]
    option = {"write_index" if kind == "stata" else "index": False}
    np.testing.assert_array_equal(read(saved(frame, kind, **option)), WIDE)


@pytest.mark.parametrize("kind", ["stata", "parquet", "excel"])
def test_a_damaged_file_gets_a_plain_error(read, kind):
    data = saved(PANEL, kind)
    middle = data[:20] + bytes(len(data) // 2) + data[20 + len(data) // 2 :]
    for damaged in (data[:40], data[: len(data) // 2], middle):
        with pytest.raises(ValueError, match=r"cannot read .*(damaged|no numbers)"):
            read(damaged)


def test_each_text_in_a_workbook_shows_its_decimal_mark(read):
    rows = rows_with("62.25 p")
    rows[2][1], rows[3][1], rows[5][2] = "1.250,5", "7.25", "51.250"
    frame = read(workbook(*rows))
    assert [*frame["a"].iloc[1:3], *frame["b"].iloc[3:5]] == [1250.5, 7.25, 62.25, 51.25]


def test_an_old_workbook_that_was_never_calculated(read):
    with pytest.warns(ju.DataWarning, match="1 formula with no stored value"):
        frame = read(old_workbook(rows_with(xlwt.Formula("B2*2"))))
    np.testing.assert_array_equal(frame, with_cell(np.nan))
    frame = read(old_workbook(rows_with(xlwt.Formula('IF(B2>0;"";B2)'))))
    np.testing.assert_array_equal(frame, with_cell(np.nan))


def test_stata_labels_that_two_units_share_or_that_are_years(read):
    long = PANEL[["x"]].reset_index().assign(area=np.repeat([1, 2, 3], 30))
    labels = {"area": {1: "Congo", 2: "Congo", 3: "Mali"}, "year": dict(enumerate(map(str, YEARS)))}
    coded = long.assign(year=long["year"] - 1990)
    frame = read(saved(coded, "stata", write_index=False, value_labels=labels))
    assert list(frame) == ["Congo (1)", "Congo (2)", "Mali"]
    assert list(frame.index) == list(YEARS)


def test_dotted_months_in_single_precision(read):
    months = pd.period_range("1990-01", periods=30, freq="M")
    frame = WIDE.assign(date=np.float32(months.year + months.month / 100))
    assert list(read(saved(frame, "stata", write_index=False)).index) == list(months)
