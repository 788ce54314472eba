"""Whatever the reader leaves out is counted, and it warns where that may be data."""

import io
import unicodedata
import zipfile

import numpy as np
import pandas as pd
import pytest
from reference import walks

import jaxur as ju
from jaxur.cli import main

WIDE = pd.DataFrame(
    walks(0, 2, 30).T.round(2) + 50, pd.Index(range(1990, 2020), name="year"), ["a", "b"]
)
CLEAN = WIDE.to_csv()


def with_cells(mark, rows, frame=WIDE):
    frame = frame.astype({frame.columns[-1]: object})
    frame.iloc[rows, -1] = mark
    return frame


def long_with(first, second):
    """The unit's name changes its spelling halfway."""
    long = WIDE.rename_axis(columns="land").stack().rename("x").reset_index()
    long.loc[long["land"] == "a", "land"] = [first] * 15 + [second] * 15
    return long


@pytest.fixture
def said(tmp_path, capsys):
    def said(content, *flags):
        (path := tmp_path / "data.csv").write_text(content, encoding="utf-8")
        assert main(["inspect", str(path), *flags]) == 0
        (line,) = capsys.readouterr().err.splitlines()
        return line

    return said


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Title\nSource: office\n" + CLEAN, "left out 2 rows above the table"),
        (CLEAN.replace("\n", "\nUnit,m,kg\n", 1), "left out 1 row under the names"),
        (CLEAN.replace("2005,", "year,a,b\n2005,"), "left out 1 row within the table"),
        (CLEAN.replace("2005,", "# revised\n2005,"), "left out 1 row of comments"),
        (CLEAN + "Source\nNotes\n", "left out 2 rows below the table"),
        (CLEAN + "\n" + CLEAN.replace("a,b", "c,d"), "left out a second table of 31 rows"),
        (CLEAN.replace("\n200", "\nTotal,1,2\n200"), "left out 'Total' (10 summary rows)"),
        (WIDE.reset_index().to_csv(), "left out 'column 1' (row numbers)"),
        (with_cells("NA", [0, 1]).to_csv(), "took 'NA' for a missing value in 2 cells"),
        (with_cells("..", [0, 1]).T.to_csv(), "took '..' for a missing value in 2 cells"),
        (with_cells("-", [0]).to_csv(), "in 1 cell (if it means zero, give --zero '-')"),
        (WIDE.T.assign(Mean=1.5).to_csv(), "left out 'Mean' (no periods)"),
        (long_with("a", "a").assign(kind="real").to_csv(index=False), "left out 'kind' (text)"),
        (CLEAN.replace("a,b", "a\0,b"), "left out 1 NUL byte"),
    ],
    ids=range(14),
)
def test_the_line_counts_what_is_no_data(said, read, content, words):
    assert words in said(content)
    assert read(content)["a"].tolist() == WIDE["a"].tolist()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.replace("\n", "\n00:00:00,1.5,2.5\n", 1), "1 of them with numbers but no period"),
        (CLEAN + "\nNote\n,1.5,2.5\n", "1 of them with numbers but no period"),
        (with_cells("x", range(20)).to_csv(), "'b' (numbers among text; if 'x' is a missing value"),
        (with_cells("#WERT!", [5]).to_csv(), "took '#WERT!' for a missing value in 1 cell of 'b'"),
        (with_cells("-", [5]).to_csv(), "if it means zero"),
        (WIDE.T.rename(columns={2019: ""}).to_csv(), "numbers under no period"),
        (
            with_cells("x", range(40), long_with("a", "a").eval("y = x")).to_csv(index=False),
            "'y' (numbers among text",
        ),
    ],
    ids=range(7),
)
def test_a_loss_that_may_be_data_is_a_warning(said, read, content, words):
    assert words in said(content)
    with pytest.warns(ju.DataWarning) as caught:
        read(content)
    assert words in str(caught[0].message)


def test_the_users_marks(said, read):
    mostly = with_cells("x", range(20)).to_csv()
    np.testing.assert_array_equal(read(mostly, na="x"), with_cells(np.nan, range(20)).astype(float))
    for mark, options in (("-", {"sep": ";", "decimal": ","}), ("nil", {}), ("\N{EN DASH}", {})):
        content = with_cells(mark, range(5, 25)).to_csv(**options | {"decimal": "."})
        np.testing.assert_array_equal(read(content, zero=mark), with_cells(0, range(5, 25)))
    dashed = with_cells("-", [5]).to_csv()
    assert said(dashed, "--zero", "-", "--start", "1992", "--end", "2010").endswith(
        "19 observations, annual, 1992 to 2010; left out 11 periods outside the span"
    )
    assert read(dashed, na="-")["b"].isna().sum() == 1
    with pytest.raises(ValueError, match="zero must share no mark with na="):
        read(dashed, na="-", zero="-")


@pytest.mark.parametrize(
    ("name", "other"),
    [
        ("Côte", unicodedata.normalize("NFD", "Côte")),
        ("USA", "\uff35\uff33\uff21"),
        ("New York", "New\N{NO-BREAK SPACE}York"),
    ],
)
def test_one_text_in_unicode_is_one_unit(said, read, name, other):
    long, expected = long_with(other, name), WIDE.rename(columns={"a": name}).to_dict()
    assert read(long.to_csv(index=False)).to_dict() == expected
    assert read(long.to_parquet()).to_dict() == expected
    assert ju.to_wide(long).to_dict() == expected
    assert f"merged the spellings of {name!r}" in said(long.to_csv(index=False))
    assert list(read(long.to_csv(index=False), columns=other)) == [name]


@pytest.mark.parametrize("names", [("France", "FRANCE"), ("Korea", "Korea."), ("Cote", "Côte")])
def test_other_spellings_get_a_warning(read, names):
    long = long_with(*names)
    for call in (ju.to_wide, ju.im_pesaran_shin, lambda long: read(long.to_csv(index=False))):
        with pytest.warns(ju.DataWarning) as caught:
            call(long)
        assert any("are taken as two units" in str(warning.message) for warning in caught)


def test_like_names_with_values_in_the_same_periods_are_two_units():
    long = WIDE.set_axis(["m2", "M2"], axis=1).stack()
    assert ju.to_wide(long).shape == (30, 2)
    with pytest.warns(ju.DataWarning, match="two units"):
        assert ju.to_wide(long.rename({"M2": "m²"})).shape == (30, 2)


def test_a_frames_series_with_a_stray_word_is_not_dropped_unseen():
    long = with_cells("tbd", [7], long_with("a", "a").eval("y = x"))
    with pytest.warns(ju.DataWarning, match="'y' is left out, as it holds text such as 'tbd'"):
        ju.to_wide(long)


@pytest.mark.parametrize("name", ["./data.csv", "folder\\data.csv", "a//data.csv"])
def test_a_member_of_an_archive_may_have_any_path(read, name):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr(name, CLEAN)
    for sheet in (None, name, "data.csv"):
        np.testing.assert_array_equal(read(data.getvalue(), sheet=sheet), WIDE)


def test_nul_bytes(read):
    assert read(CLEAN.replace("a,b", "a\0\0\0,b\0") + "\0" * 500).to_dict() == WIDE.to_dict()
    for encoding in ("utf-16-le", "utf-16-be"):
        assert read(CLEAN.encode(encoding)).to_dict() == WIDE.to_dict()
    with pytest.raises(ValueError, match="row 7 has a NUL byte within a number"):
        read(CLEAN.replace("1995", "19\x0095"))


@pytest.mark.parametrize(
    ("head", "names"),
    [
        ("# Gauge readings, checked\n#\n", ["column 2", "column 3"]),
        ("# Notes on the gauge\n# year a b\n", ["a", "b"]),
        ("Year  Real GDP  Price index\n", ["Real GDP", "Price index"]),
        ("#when a b\n# ---- -- --\n", ["a", "b"]),
        ("Mean height of the water in metres\nwhen a b\n", ["a", "b"]),
    ],
)
def test_a_sentence_is_no_header(read, head, names):
    found = read(head + WIDE.to_csv(sep=" ", header=False))
    assert found.to_dict() == WIDE.set_axis(names, axis=1).to_dict()


def test_the_words_of_a_name_may_stand_in_several_rows(read):
    head = ",,,Long,,Real\n,,,Bond,,Bond\n,Price,Real,Market,Wage,Market\n"
    head += "year,Index,Index,Rate,W,Rate\n"
    found = read(head + WIDE.assign(c=1.5, d=2.5, e=3.5).to_csv(header=False))
    assert list(found)[::2] == ["Price Index", "Long Bond Market Rate", "Real Bond Market Rate"]
    assert list(found)[3] == "Wage W"


def test_the_frame_can_be_edited(read):
    for content in (CLEAN, WIDE.T.to_csv(), WIDE.rename_axis(columns="land").stack().to_csv()):
        frame = read(content)
        frame.iloc[0, 0] = 0
        assert frame.iloc[0, 0] == 0
