"""The manual's examples print what it shows, and its links lead somewhere."""

import doctest
import re
import shlex
import shutil
from pathlib import Path
from typing import get_args

import pytest

from spinmem import load_device
from spinmem.cli import main
from spinmem.devices import schema
from spinmem.files.schema import Section

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NUMBER = re.compile(r"(-?\d+\.\d+)")


def blocks(page):
    return re.findall(r"```(yaml|console|pycon)\n(.*?)```", page.read_text("utf-8"), re.S)


def assert_shows(shown, printed):
    """A line of three dots stands for any lines. Another processor may move a last digit."""
    parts = NUMBER.split(shown)
    words = (re.escape(part).replace(re.escape("...\n"), ".*") for part in parts[::2])
    match = re.fullmatch(NUMBER.pattern.join(words), printed, re.S)
    assert match, printed
    for old, new in zip(parts[1::2], match.groups(), strict=True):
        assert abs(float(new) - float(old)) < 1.5 * 10.0 ** -len(old.split(".")[1]), printed


def assert_command_shows(command, shown, capsys):
    command, _, target = command.partition(" > ")
    words = shlex.split(command)
    assert main(words) == 2 * shown.startswith("error:")
    out, err = capsys.readouterr()
    if target:
        Path(target).write_text(out, "utf-8")
        out = ""
    assert_shows(shown, out + "".join(re.findall(r"^(?:warning|error): .*\n", err, re.M)))
    assert all(Path(w).exists() for w in words if w.endswith((".png", ".nc", ".csv")))


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in PAGES if {kind for kind, _ in blocks(p)} - {"yaml"}], ids=lambda p: p.name
)
def test_the_examples_of_a_page(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "devices", "devices")
    for kind, text in blocks(page):
        if kind == "yaml" and (name := re.match(r"# (\w+\.yaml)\n", text)):
            Path(name[1]).write_text(text, "utf-8")
            load_device(name[1])
        elif kind == "console":
            assert text.startswith("$ spinmem ")
            for part in re.split(r"^\$ spinmem ", text.replace("\\\n", ""), flags=re.M)[1:]:
                assert_command_shows(*part.split("\n", 1), capsys)
        elif kind == "pycon":
            example = doctest.DocTestParser().get_doctest(text, {}, page.name, None, 0)
            assert doctest.DocTestRunner().run(example).failed == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_of_a_page(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_reference_names_every_key_of_a_device_file():
    seen = set()

    def keys(annotation):
        if annotation not in seen and type(annotation) is type(Section):
            seen.add(annotation)
            for name, field in annotation.model_fields.items():
                yield from (name, *keys(field.annotation))
        for inner in get_args(annotation):
            yield from keys(inner)

    pages = ((ROOT / f"docs/{name}.md").read_text("utf-8") for name in ("device-file", "sequences"))
    quoted = " ".join(re.findall(r"`(.+?)`", "".join(pages)))
    known = set(keys(schema.DeviceKeys))
    assert {"rabi", "offset", "times"} <= known <= set(re.findall(r"\w+", quoted))
