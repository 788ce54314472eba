"""The manual's examples run, its links lead somewhere, and its reference is complete."""

import json
import re
import shlex
import shutil
import subprocess
import tomllib
from pathlib import Path

import example_files
import pytest

import jaxur as ju
from experiments.site import arguments, markup
from experiments.site.families import FAMILIES, family_of
from jaxur.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
LONG = (
    "power",
    "monte-carlo",
    "envelopes",
    "bounds",
    "scale",
    "simulation",
    "cointegration",
    "pairs",
    "panels",
    "panel-cointegration",
    "dynamic-panels",
)


@pytest.mark.heavy
@pytest.mark.parametrize(
    "page",
    [pytest.param(p, marks=[pytest.mark.sweep] * (p.stem in LONG), id=p.name) for p in PAGES],
)
def test_a_page(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "docs" / "economy.csv", tmp_path)
    text = page.read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), {"__name__": "page"})
    printed = capsys.readouterr().out
    for shown in re.findall(r'```text title=".*?[Oo]utput"\n(.*?)```', text, re.DOTALL):
        assert shown in printed
    for link in re.findall(r"\]\(([^)#:]+)[#)]", text):
        assert (page.parent / link).exists()


def shell_lines():
    """Each command of the manual once. Those that compile for long are sweeps."""
    blocks = (re.findall(r"```sh\n(.*?)```", page.read_text("utf-8"), re.DOTALL) for page in PAGES)
    lines = (
        line.split(" #")[0].strip() for page in blocks for b in page for line in b.splitlines()
    )
    for line in dict.fromkeys(line for line in lines if line and not line.startswith("#")):
        is_long = re.search("robust|bootstrap|--band|--breaks|pairs|jaxur (power|critical)", line)
        yield pytest.param(
            line, marks=[pytest.mark.sweep] * bool(is_long), id=line.replace(" ", "_")
        )


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    example_files.write(folder := tmp_path_factory.mktemp("manual"))
    return Path(shutil.copy(ROOT / "docs" / "economy.csv", folder)).parent


@pytest.mark.parametrize("line", list(shell_lines()))
def test_a_shell_command(line, files, monkeypatch, capsys):
    """jaxur's commands run. Those that would install, or run this suite again, are only checked."""
    monkeypatch.chdir(files)
    program, *words = shlex.split(line.split(" > ")[0])
    if program == "jaxur":
        assert main(words) == 0, capsys.readouterr().err
        assert capsys.readouterr().out
        written = re.findall(r"--(?:output|plot) (\w+\.\w+)", line)
        assert all(Path(name).stat().st_size for name in written)
    elif program == "make":
        subprocess.run(["make", "--dry-run", *words], cwd=ROOT, check=True, capture_output=True)
    elif program == "pip":
        project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
        assert words[1] in (".", *(f".[{extra}]" for extra in project["optional-dependencies"]))
    else:
        assert line.startswith(("python -m pytest", "srun "))


@pytest.mark.quick
def test_the_pages_that_the_code_names_exist():
    for path in (ROOT / "jaxur").rglob("*.py"):
        for page in re.findall(r"docs/[\w-]+\.md", path.read_text(encoding="utf-8")):
            assert (ROOT / page).exists(), path


@pytest.mark.quick
def test_every_public_name_has_a_page_of_the_reference_and_no_page_is_empty():
    paths = [getattr(getattr(ju, name), "__module__", f"jaxur.{name}") for name in ju.__all__]
    assert {family_of(path) for path in paths} == set(FAMILIES)


DOCSTRINGS = {
    "first": "One.\n\nArgs:\n    y: The series.\n    lags, leads: How\n        many.\n\n>>> 1\n1",
    "second": "Two.\n\nArgs:\n    lags: As in ``first``, to 8.\n\n"
    "The other arguments are\nthose of ``first``. It is slow.",
    "third": "Three.\n\nThe arguments are those of ``second``, but ``y`` is a panel.",
    "circle": "The arguments are those of ``circle``.",
}


@pytest.mark.quick
def test_an_argument_is_described_by_the_function_that_the_docstring_names():
    known = {name: arguments.parse(text) for name, text in DOCSTRINGS.items()}
    assert arguments.describe("leads", "third", known) == "How many."
    assert arguments.describe("y", "third", known) == "A panel."
    assert arguments.describe("lags", "third", known).endswith("to 8.\n\nIn ``first``: How many.")
    assert arguments.describe("trim", "third", known) is None
    assert arguments.describe("trim", "circle", known) is None
    assert known["second"].text.split() == ["Two.", "It", "is", "slow."]
    assert known["first"].example == ">>> 1\n1"


@pytest.mark.quick
def test_names_are_linked_in_prose_alone():
    kept = "# `adf`\n[`adf`](tests.md) `lags`\n```python\n`adf`\n```\n"
    assert markup.linked(kept + "`adf`", {"adf"}) == kept + "[`adf`][jaxur.adf]"
    assert markup.from_docstring("t* is $t^*$", ()) == r"t\* is $t^*$"


@pytest.mark.sweep
@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda p: p.name)
def test_a_notebook(path):
    cells = [c for c in json.loads(path.read_bytes())["cells"] if c["cell_type"] == "code"]
    exec("\n".join("".join(cell["source"]) for cell in cells), {"__name__": "notebook"})
    assert any(cell["outputs"] for cell in cells)
