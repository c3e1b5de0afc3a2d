"""The manual builds as a site, which runs the tutorial as a notebook."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import spinmem

ROOT = Path(__file__).parents[1]
pytestmark = pytest.mark.slow


def build(root, site):
    words = [sys.executable, "-m", "mkdocs", "build", "-f", root / "mkdocs.yml", "-d", site]
    return subprocess.run(words, capture_output=True, text=True)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    run = build(ROOT, folder := tmp_path_factory.mktemp("site"))
    assert run.returncode == 0, run.stderr
    return folder


def test_the_tutorial_shows_what_its_text_says(site):
    cells = json.loads((site / "docs/tutorial.ipynb").read_bytes())["cells"]
    outputs = [output for cell in cells for output in cell.get("outputs", ())]
    assert not [output for output in outputs if output.get("name") == "stderr"]
    data = [output.get("data") or {"text/plain": output["text"]} for output in outputs]
    assert sum("image/png" in each for each in data) == 3
    assert sum("text/html" in each for each in data) == 3
    text = "\n".join("".join(each["text/plain"]) for each in data)
    assert "the pulses alone send" in text and "mean qubit fidelity" in text
    assert "unstable" not in text and "to be sure" not in text
    designed, played = map(float, re.search(r"designed (\S+), played back (\S+)", text).groups())
    assert designed > 0.9 and played == pytest.approx(designed, abs=1.5e-3)


def test_the_site_loads_nothing_from_another_host(site):
    loads = r"""(?:\bsrc=|<link[^>]*href=|url\(|@import )["']?(?:https?:)?//[^"')]*"""
    files = [*site.rglob("*.html"), *site.rglob("*.css")]
    assert site / "index.html" in files
    assert [found for f in files for found in re.findall(loads, f.read_text("utf-8"))] == []


def test_the_reference_has_each_public_name(site):
    page = (site / "docs/api.html").read_text("utf-8")
    assert [name for name in spinmem.__all__ if f'id="spinmem.{name}"' not in page] == []


@pytest.fixture
def draft(tmp_path):
    """The real configuration, on empty pages."""
    root = tmp_path / "draft"
    shutil.copytree(ROOT / "docs/site", root / "docs/site")
    (root / "devices").mkdir()
    config = Path(shutil.copy(ROOT / "mkdocs.yml", root))
    for page in re.findall(r"\S+\.md", config.read_text()):
        (root / page).write_text("# Title\n")
    return root


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[a](method.md#title) [b](../mkdocs.yml)", None),
        ("[a](gone.md)", "gone.md"),
        ("[a](method.md#gone)", "#gone"),
        ("![a](../figures/gone.png)", "gone.png"),
        ("```python\n1 / 0\n```", "ZeroDivisionError"),
    ],
    ids=["sound", "page", "heading", "figure", "cell"],
)
def test_a_broken_link_or_cell_fails_the_build(draft, text, message):
    (draft / "docs/tutorial.md").write_text(f"# Tutorial\n\n{text}\n")
    run = build(draft, draft / "site")
    assert bool(run.returncode) == bool(message), run.stderr
    assert not message or message in run.stderr
