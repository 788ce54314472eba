"""The manual's examples run, and its links lead somewhere."""

import json
import re
from pathlib import Path

import pytest

import jaxur as ju

ROOT = Path(__file__).parent.parent
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
LONG = ("power", "scale", "cointegration", "panels", "simulation")


@pytest.mark.heavy
@pytest.mark.parametrize(
    "page",
    [pytest.param(p, marks=[pytest.mark.sweep] * (p.stem in LONG), id=p.name) for p in PAGES],
)
def test_a_page(page):
    text = page.read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), {"__name__": "page"})
    for link in re.findall(r"\]\(([^)#:]+)[#)]", text):
        assert (page.parent / link).exists()


@pytest.mark.quick
def test_the_reference_lists_every_public_name():
    listed = re.findall(r"`(\w+)`", (ROOT / "docs" / "reference.md").read_text(encoding="utf-8"))
    assert not set(ju.__all__) - set(listed)


@pytest.mark.sweep
@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda p: p.name)
def test_a_notebook(path):
    cells = [c for c in json.loads(path.read_bytes())["cells"] if c["cell_type"] == "code"]
    exec("\n".join("".join(cell["source"]) for cell in cells), {"__name__": "notebook"})
    assert any(cell["outputs"] for cell in cells)
