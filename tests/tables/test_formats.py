"""Each format of a table is read back by a reader that we did not write."""

import os
import re
import shutil
import subprocess
import sys
import zipfile
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from docx2python import docx2python
from markdown_it import MarkdownIt

import jaxur as ju
from jaxur.cli import main

NAMES = [
    *("=SUM(A1)", "-2+3", "@x", r"\input{x} $a^b$", "[50% & #1_]", "a|b *c* `d` <e>", "~--'' !`"),
    *("Côte d'Ivoire", "中国 Δ", "two\nlines\x0b"),
]
SHOWN = [*NAMES[:-1], r"two lines\x0b"]
WALKS = pd.DataFrame(np.random.default_rng(0).normal(size=(80, 15)).cumsum(0)).add_prefix("s")


@pytest.fixture(scope="module")
def table():
    frame = WALKS.iloc[:, : len(NAMES)].set_axis(NAMES, axis=1)
    return ju.unit_root_table(frame, tests={"=ADF $1": ju.adf, "KPSS": ju.kpss}, trends=["c", "ct"])


def expected_rows(table):
    """The names and the cells, from the unrounded figures."""
    rows = []
    for _, own in table.to_frame().groupby(["trend", "series"], sort=False):
        cells = (f"{r.stat:z.2f}{'*' * r.stars} ({r.lags:g})" for r in own.itertuples())
        rows.append([SHOWN[len(rows) % len(SHOWN)], *cells, own["order"].iloc[0]])
    return rows


def body_of(rows):
    rows = [[" ".join(cell.split()) for cell in row] for row in rows]
    return [row for row in rows if "I(" in row[-1]]


class Cells(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.rows, self.inside = [], False
        self.feed(text)

    def handle_starttag(self, tag, _):
        self.rows += [[]] * (tag == "tr")
        if tag in ("td", "th"):
            self.inside = True
            self.rows[-1].append("")

    def handle_endtag(self, tag):
        self.inside &= tag not in ("td", "th")

    def handle_data(self, data):
        if self.inside:
            self.rows[-1][-1] += data


def test_html_and_markdown(table, tmp_path):
    table.save(tmp_path / "a.md")
    rendered = MarkdownIt("gfm-like", {"linkify": False}).render(
        (tmp_path / "a.md").read_text("utf-8")
    )
    for text in (rendered, table._repr_html_()):
        assert body_of(Cells(text).rows) == expected_rows(table)
    assert Cells(rendered).rows[0][1] == "Levels: =ADF $1"


def test_word(table, tmp_path):
    table.save(tmp_path / "a.DOCX")
    with docx2python(tmp_path / "a.DOCX") as document:
        rows = [["".join(cell) for cell in row] for row in document.body[1]]
        assert table.note in document.text
    assert rows[0][1:5] == ["Levels"] * 2 + ["First differences"] * 2
    assert body_of(rows) == expected_rows(table)
    assert b"fldChar" not in zipfile.ZipFile(tmp_path / "a.DOCX").read("word/document.xml")


def test_csv_has_numbers_and_no_formulas(table, tmp_path):
    table.save(tmp_path / "a.csv")
    frame, figures = pd.read_csv(tmp_path / "a.csv"), table.to_frame()
    body, first = frame.iloc[:-1], figures.query("test != 'KPSS' and difference == 1")
    np.testing.assert_array_equal(body["First differences: =ADF $1"], first["stat"].round(2))
    np.testing.assert_array_equal(body["First differences: =ADF $1: lags"], first["lags"])
    assert body["First differences: =ADF $1: stars"].fillna("").str.len().tolist() == list(
        first["stars"]
    )
    assert [name.removeprefix("'") for name in body["Series"]] == 2 * SHOWN
    texts = [*frame.columns, *frame.select_dtypes(exclude="number").stack().dropna()]
    assert not [text for text in texts if text.startswith(tuple("=+-@"))]
    assert table.note in frame.iloc[-1, 0]


def test_latex_has_no_command_or_mathematics_from_a_name(table):
    latex = table.to_latex()
    assert r"\input" not in latex
    assert set(re.findall(r"(?<!\\)\$(.*?)\$", latex)) <= {"-", "^{*}", "^{**}", "^{***}"}


@pytest.mark.slow
@pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="it needs TeX and Poppler"
)
def test_latex_compiles_and_shows_the_figures(table, tmp_path):
    money = ju.datasets.danish_money().set_axis(NAMES[2:6], axis=1)
    table.save(tmp_path / "a.tex")
    ju.compare([ju.ardl(money), ju.johansen(money), ju.adf(money)]).save(tmp_path / "b.tex")
    body = r"\begin{document}\input{a}\clearpage\input{b}\end{document}"
    (tmp_path / "paper.tex").write_text(r"\documentclass{article}\usepackage{booktabs}" + body)
    for command in ("pdflatex -halt-on-error paper", "pdftotext -layout -l 1 paper.pdf"):
        subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True, input=b"")
    text = (tmp_path / "paper.txt").read_text("utf-8").replace("\u2212", "-")
    assert re.findall(r"-?\d+\.\d\d", text) == [f"{s:z.2f}" for s in table.to_frame()["stat"]]
    assert "=SUM(A1)" in text
    assert r"\input{x}" in text


def test_a_long_table_continues_in_further_floats():
    frame = pd.concat([WALKS.add_prefix(prefix) for prefix in "abcd"], axis=1)
    floats = ju.unit_root_table(frame, tests=[ju.adf], trends=["c", "ct"]).to_latex().split("\n\n")
    rows = [re.findall(r"^([a-d]s\d+) &", one, re.MULTILINE) for one in floats]
    assert [name for page in rows for name in page] == 2 * list(frame)
    assert max(map(len, rows)) <= 36
    assert ["Stars mark" in one for one in floats] == [False, False, False, True]


def test_a_path_that_cannot_be_written_says_what_to_do(table, tmp_path, monkeypatch):
    with pytest.raises(FileNotFoundError, match=r"make the folder .*absent first"):
        table.save(tmp_path / "absent" / "a.tex")
    with pytest.raises(ValueError, match=r"must end in \.tex for LaTeX, \.docx for Word"):
        table.save(tmp_path / "a.xlsx")
    (old := tmp_path / "a.docx").write_text("old")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"choose another path\. What it held before is intact"):
        table.save(old)
    monkeypatch.setitem(sys.modules, "docx", None)
    with pytest.raises(ImportError, match="pip install python-docx"):
        table.save(old)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = np.exp(WALKS / 50).assign(s14=WALKS["s14"]).set_axis(range(1940, 2020))
    (tmp_path / "a.csv").write_text("Source: an office\n\n" + frame.rename_axis("Year").to_csv())

    def run(command, status=0):
        assert main(command.split()) == status
        return capsys.readouterr()

    return run


def test_one_command_makes_the_word_table_of_15_series_and_compiles_nothing(run, compiles):
    run(f"table a.csv --log {' '.join(WALKS.columns[:14])} --trend c,ct --diff --output a.docx")
    expected = ju.unit_root_table(WALKS, trends=["c", "ct"]).to_frame()
    with docx2python("a.docx") as document:
        assert "Logarithms were taken of s0, s1" in document.text
        rows = body_of(["".join(cell) for cell in row] for row in document.body[1])
    assert [cell.split()[0].strip("*") for row in rows for cell in row[1:-1]] == [
        f"{stat:z.2f}" for stat in expected["stat"]
    ]
    assert not compiles


@pytest.mark.parametrize("flags", ["a.csv --log s0", "--log s0 a.csv", "--columns s0 --log a.csv"])
def test_logs_of_chosen_columns_and_differences(run, flags):
    run(f"test --diff --diff {flags} --output b.csv")
    expected = ju.adf(WALKS["s0"].diff().diff())
    saved = pd.read_csv("b.csv")
    assert saved["stat"][0] == round(float(expected.stat), 4)
    assert "The series were differenced twice." in saved.iloc[-1, 0]


def test_the_command_s_refusals(run):
    assert "name the others after --log" in run("table a.csv --log", 1).err
    assert "--log must be one of 's0'" in run("table a.csv --log gdp", 1).err
    refusal = run("table a.csv --output a.doc", 1).err
    assert "--output must end in" in refusal
    assert "read 15 series" not in refusal
    assert "would replace the data" in run("test a.csv --output ./a.csv", 1).err
    assert "no folder absent" in run("power --output absent/a.md", 1).err
    with pytest.raises(SystemExit):
        run("table --log")


def test_the_command_makes_the_table_of_panels(run):
    ju.datasets.oecd_consumption().to_csv("oecd.csv")
    out = run("table oecd.csv --variables consumption income --log --test ips --format csv").out
    stat = ju.im_pesaran_shin(np.log(ju.datasets.oecd_consumption()["income"])).stat
    assert out.splitlines()[2].startswith(f"income,{stat:.2f},")
    out = run("table oecd.csv --log income --test adf --format csv").out
    stat = ju.adf(np.log(ju.datasets.oecd_consumption().loc["USA", "income"])).stat
    assert f"USA income,{stat:.2f}," in out
