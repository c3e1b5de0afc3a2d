"""Which tests `make check` leaves out: these, and any that is marked `slow` by hand."""

from pathlib import Path

import pytest

SLOW_FIXTURES = {"cold_run", "fresh", "wheel"}
"""They run Snakemake, or build the package."""
SLOW_FILES = (
    "advice/",
    "devices/test_simulate.py",
    "engine/",
    "explore/test_optimize.py",
    "independent/",
    "measurements/test_cavities.py",
    "measurements/test_command.py",
    "measurements/test_fitting.py",
    "measurements/test_real_lines.py",
    "predictions/test_drive.py",
    "studies/paper/",
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        name = item.path.relative_to(Path(__file__).parent).as_posix()
        if name.startswith(SLOW_FILES) or SLOW_FIXTURES & set(item.fixturenames):
            item.add_marker("slow")
