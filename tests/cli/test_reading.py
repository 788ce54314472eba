"""What the commands say of a file, and how they show its names."""

import csv
import io
import json

import pytest
from reference import walks

import jaxur as ju
from jaxur.cli import main


@pytest.fixture
def run(capsys, tmp_path):
    def run(command, names, *flags, status=0):
        writer = csv.writer(text := io.StringIO(), quoting=csv.QUOTE_ALL)
        values = walks(0, len(names), 40).T.round(3)
        writer.writerows([["year", *names], *([2019 - t, *row] for t, row in enumerate(values))])
        (path := tmp_path / "data.csv").write_text(text.getvalue() + "Total,1\n", newline="")
        assert main([command, str(path), *flags]) == status
        return capsys.readouterr()

    return run


def test_a_command_says_in_one_line_what_it_read(run):
    assert run("test", ["a", "b"]).err == (
        "jaxur: read 2 series, 40 observations, annual, 1980 to 2019; reversed to oldest first; "
        "left out 'Total' (summary rows)\n"
    )


def test_inspect_shows_the_reading_in_full(run):
    shown = run("inspect", ["a", "b"]).out
    assert all(part in shown for part in ("names in row 1", "time in 'year'", "Reversed", "1984"))
    record = json.loads(run("inspect", ["a", "b"], "--format", "json").out)[1]
    assert [record[name] for name in ("series", "first", "nobs", "gaps")] == ["b", "1980", 40, 0]


def test_a_name_may_have_a_comma(run):
    for flags in (["Korea, Rep.", "b"], ["Korea, Rep.,b"]):
        found = run("inspect", ["a", "b", "Korea, Rep."], "--format", "json", "--columns", *flags)
        assert [row["series"] for row in json.loads(found.out)] == ["Korea, Rep.", "b"]


def test_a_message_is_short_and_names_flags(run, capsys):
    said = run("test", [f"series {i}" for i in range(3000)], "--columns", "max_lags", status=1).err
    assert "--columns must be among" in said
    assert "got 'max_lags'" in said
    assert len(said) < 800
    assert "--max-lags" in run("test", ["a"], "--lags", "5", "--max-lags", "2", status=1).err
    assert "--header" in run("test", ["a", "a"]).err
    assert main(["test", "nothing.csv"]) == 1
    assert (
        capsys.readouterr().err
        == "jaxur: error: cannot open nothing.csv: no such file or directory\n"
    )


@pytest.mark.parametrize("style", ["table", "csv", "json", "markdown", "latex"])
def test_names_stay_text(run, style):
    shown, plain = (
        run("test", names, "--format", style).out
        for names in (["\x1b[2Ja", "b\nc", "\x9b\u202ed"], ["a", "b", "d"])
    )
    assert not set(shown) & set("\x1b\x9b\u202e")
    assert shown.count("\n") == plain.count("\n")


def test_a_formula_is_marked_after_any_space(tmp_path, capsys):
    frame = ju.datasets.danish_money().set_axis(["\t=a", "\r=b", " @c", "<i>\x1b"], axis=1)
    frame.to_parquet(tmp_path / "data")
    main(["test", str(tmp_path / "data"), "--format", "csv"])
    rows = list(csv.reader(io.StringIO(capsys.readouterr().out)))
    assert [row[0][0] for row in rows[1:4]] == ["'"] * 3
    assert "&lt;i&gt;\\x1b" in ju.adf(frame)._repr_html_()
