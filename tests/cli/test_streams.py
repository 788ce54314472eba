"""The commands give their results in any encoding, and end quietly at a closed pipe."""

import errno
import html
import io
import json
import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import jaxur as ju
from jaxur.cli import main, streams
from jaxur.cli.output import FORMATS
from jaxur.tables.ascii_latex import in_ascii

NAMES = ["Česko", "Österreich", "中国", "日本"]
COMMANDS = ["inspect", "test", "battery", "coint", "panel --units", "rolling --window 40"]


@pytest.fixture
def file(tmp_path):
    frame = ju.datasets.danish_money().iloc[:, :4].set_axis(NAMES, axis=1)
    frame.to_csv(path := tmp_path / "données.csv", encoding="utf-8")
    return str(path)


def stream(encoding, errors="strict", kind=io.BytesIO):
    return io.TextIOWrapper(kind(), encoding, errors, write_through=True)


@pytest.fixture
def run(monkeypatch):
    """Return what a command writes to two streams of an encoding, which it must not alter."""

    def run(argv, encoding, errors="strict", status=0):
        pair = stream(encoding, errors), stream(encoding, errors)
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", pair[0])
            patch.setattr(sys, "stderr", pair[1])
            try:
                assert main(argv) == status
            except SystemExit as stop:
                assert stop.code == status  # noqa: PT017
            assert (sys.stdout, sys.stderr) == pair
        assert {(each.encoding, each.errors) for each in pair} == {(encoding, errors)}
        return [each.buffer.getvalue().decode(encoding) for each in pair]

    return run


def unescaped(text):
    return text.encode("ascii", "backslashreplace").decode("unicode_escape")


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
@pytest.mark.parametrize("style", FORMATS)
@pytest.mark.parametrize("command", COMMANDS)
def test_a_narrow_encoding_loses_no_name_and_no_figure(run, file, command, style, encoding):
    argv = [*command.split(), file, "--format", style]
    whole, narrow = run(argv, "utf-8")[0], run(argv, encoding)[0]
    if style == "json":
        assert json.loads(narrow) == json.loads(whole)
    elif style == "markdown":
        assert html.unescape(narrow) == whole
    elif style == "latex":
        assert narrow == in_ascii(whole)
    else:
        assert unescaped(narrow).split() == whole.split()


def test_a_table_stays_aligned_and_keeps_the_letters_that_its_encoding_has(run, file):
    lines = run(["test", file], "cp1252")[0].splitlines()
    rows = [line for line in lines if line.startswith(("\\u", "Österreich"))]
    assert len(rows) == 4
    assert len({row.index(".") for row in rows}) == 1


def test_a_chosen_handler_is_used_and_merges_no_columns(run, file):
    assert run(["inspect", file], "ascii", "replace")[0].count("??") == 4


def test_errors_and_help_are_written_too(run, file):
    assert r"\u010cR" in run(["test", file, "--columns", "ČR"], "ascii", status=1)[1]
    assert r"\u010cR" in run(["test", file, "--format", "ČR"], "ascii", status=2)[1]
    assert "--columns" in run(["test", "--help"], "ascii")[0]


def test_latex_in_ascii_has_accents_as_commands():
    assert in_ascii("Česko Łódź Việt í C\u030c") == (
        r"\v{C}esko {\L}\'{o}d\'{z} Vi\^{\d{e}}t \'{\i} \v{C}"
    )
    assert in_ascii("中 € ę") == " ".join(
        rf"\textbackslash{{}}u{n}" for n in ("4e2d", "20ac", "0119")
    )


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_latex_in_ascii_compiles(run, file, tmp_path):
    letters = " ".join(map(chr, [*range(0xA1, 0x530), *range(0x1E00, 0x2000), 0x212A, 0x1F600]))
    body = run(["test", file, "--format", "latex"], "cp1252")[0] + in_ascii(letters)
    document = rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "table.tex").write_text(document, encoding="ascii")
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "table.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0


class Terminal(io.BytesIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("platform", "encoding", "kind", "chosen", "expected"),
    [
        ("win32", "cp1252", io.BytesIO, "", "utf-8"),
        ("win32", "cp1252", io.BytesIO, ":replace", "utf-8"),
        ("win32", "cp1252", io.BytesIO, "cp1252", "cp1252"),
        ("win32", "cp437", Terminal, "", "cp437"),
        ("linux", "ascii", io.BytesIO, "", "utf-8"),
        ("linux", "latin-1", io.BytesIO, "", "latin-1"),
    ],
)
def test_redirected_output_is_utf8_unless_the_user_chose(
    monkeypatch, platform, encoding, kind, chosen, expected
):
    pair = stream(encoding, "replace", kind), stream(encoding, "replace", kind)
    with monkeypatch.context() as patch:
        patch.setenv("PYTHONIOENCODING", chosen)
        for name, value in {"platform": platform, "stdout": pair[0], "stderr": pair[1]}.items():
            patch.setattr(sys, name, value)
        streams.redirect_in_utf8()
    assert {(each.encoding, each.errors) for each in pair} == {(expected, "replace")}


@pytest.mark.slow
@pytest.mark.parametrize(("chosen", "first"), [("", "Česko"), ("cp1252", r"\u010cesko")])
def test_a_process_in_an_ascii_locale(file, chosen, first):
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONIOENCODING": chosen}
    command = [sys.executable, "-m", "jaxur", "test", file, "--format", "csv"]
    output = subprocess.check_output(command, env=os.environ | locale)
    names = pd.read_csv(io.BytesIO(output), encoding=chosen or "utf-8")["series"]
    assert names[:2].tolist() == [first, "Österreich"]


class ClosedWindowsPipe(io.StringIO):
    def write(self, text):
        raise OSError(errno.EINVAL, "Invalid argument")


@pytest.mark.parametrize("style", FORMATS)
def test_a_closed_pipe_on_windows_ends_quietly(capsys, monkeypatch, file, style):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", ClosedWindowsPipe())
        assert main(["test", file, "--format", style]) == 1
        assert "error" not in capsys.readouterr().err
        patch.setattr(sys, "stderr", ClosedWindowsPipe())
        assert main(["test", "no such file"]) == 1


def test_the_same_error_from_a_file_is_reported(capsys, monkeypatch, file):
    def refuse(*_):
        raise OSError(errno.EINVAL, "Invalid argument", "a?.csv")

    monkeypatch.setattr("jaxur.cli.on_files.read", refuse)
    assert main(["test", file]) == 1
    assert "cannot open a?.csv" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("flags", [[], ["--help"]])
def test_a_process_with_a_closed_pipe_exits_quietly(file, flags):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "jaxur", "test", file, *flags]
    environment = os.environ | {"PYTHONUNBUFFERED": ""}
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, env=environment)
    os.close(writer)
    assert done.returncode == 1
    assert b"error" not in done.stderr.lower()


def test_a_command_runs_with_no_streams(monkeypatch, file):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", None)
        patch.setattr(sys, "stderr", None)
        assert main(["test", file, "--format", "csv"]) == 0
