"""Imports run one way. docs/architecture.md draws it."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import spinmem

PACKAGE = Path(spinmem.__file__).parent
BASICS = {"__version__", "arrays", "errors", "files", "progress", "units"}
MAY_IMPORT = {
    "files": set(),
    "workflow": set(),
    "model": set(),
    "theory": {"model"},
    "engine": {"model"},
    "spectra": {"model"},
    "devices": {"model", "engine"},
    "sweeps": {"engine", "devices", "workflow"},
    "optimization": {"model", "engine", "devices", "sweeps"},
    "config": {"model", "theory", "sweeps"},
    "studies": {"model", "theory", "engine", "devices", "optimization", "config"},
    "claims": {"model", "theory"},
    "figures": {"model", "theory", "spectra"},
    "cli": {"engine", "spectra", "devices", "sweeps", "optimization", "figures"},
}


def parts_imported(file):
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = [(prefix + alias.name).split(".") for alias in node.names]
            yield from (name[1] for name in names if name[0] == "spinmem")


def test_every_folder_has_its_place():
    assert {file.parent.name for file in PACKAGE.glob("*/__init__.py")} == set(MAY_IMPORT)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_from_those_before_it(folder):
    assert set(list(MAY_IMPORT)[: list(MAY_IMPORT).index(folder)]) >= MAY_IMPORT[folder]
    used = {part for file in (PACKAGE / folder).glob("*.py") for part in parts_imported(file)}
    assert used - BASICS - {folder} <= MAY_IMPORT[folder]


def test_figures_claims_theory_and_config_load_without_the_engine():
    folders = ("figures", "claims", "theory", "config")
    modules = [
        f"spinmem.{f}.{file.stem}" for f in folders for file in PACKAGE.glob(f"{f}/[!_]*.py")
    ]
    program = f"import sys, {', '.join(modules)}; sys.exit('spinmem.engine' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_the_public_names():
    """Each of these stays for good."""
    assert set(spinmem.__all__) == {
        *("load_device", "simulate", "Device", "Result"),
        *("SpinmemError", "InputError", "SimulationError"),
    }
    assert all(getattr(spinmem, name).__doc__ for name in spinmem.__all__)
