"""Imports run one way. docs/architecture.md draws it."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import spinmem
from spinmem.studies import catalog

PACKAGE = Path(spinmem.__file__).parent
BASICS = {"__version__", "arrays", "cores", "errors", "files", "keywords", "progress", "units"}
PREDICTING = {"model", "engine", "devices", "predictions"}
FRONTS = {"result", "steady"}
MAY_IMPORT = {
    "files": set(),
    "model": set(),
    "engine": {"model"},
    "plots": {"model"},
    "devices": {"model"},
    "predictions": {"model", "engine", "devices"},
    "advice": PREDICTING,
    "reports": PREDICTING,
    "result": PREDICTING | {"advice", "reports"},
    "steady": PREDICTING | {"advice", "reports", "plots"},
    "measurements": {"model", "plots"},
    "explore": PREDICTING | {"advice", "reports", "result"},
    "echoes": PREDICTING | {"measurements", "explore", "plots"},
    "cli": PREDICTING | FRONTS | {"reports", "measurements", "explore", "echoes", "plots"},
    "studies": PREDICTING | {"result", "explore", "echoes", "plots"},
}


def files_of(part):
    return list((PACKAGE / part).rglob("*.py")) or [PACKAGE / f"{part}.py"]


def nodes_of(file):
    return ast.walk(ast.parse(file.read_bytes()))


def imported(file):
    """Each name from the package, as its parts after `spinmem`. Those within functions count."""
    for node in nodes_of(file):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = [(prefix + alias.name).split(".") for alias in node.names]
            yield from (name[1:] for name in names if name[0] == "spinmem")


def outside(*parts):
    own = {file for part in parts for file in files_of(part)}
    return sorted(set(PACKAGE.rglob("*.py")) - own)


def test_every_folder_and_module_has_its_place():
    found = {file.parent.name for file in PACKAGE.glob("*/__init__.py")}
    found |= {file.stem for file in PACKAGE.glob("[!_]*.py")}
    assert found == set(MAY_IMPORT) | BASICS - {"__version__"}


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_a_part_imports_only_from_those_before_it(part):
    assert set(list(MAY_IMPORT)[: list(MAY_IMPORT).index(part)]) >= MAY_IMPORT[part]
    used = {name[0] for file in files_of(part) for name in imported(file)}
    # A result draws itself through the public `plot`, which loads when it is called.
    assert used - BASICS - {part, "plot"} <= MAY_IMPORT[part]


def test_no_modules_import_each_other_in_a_circle():
    """A package's `__init__` only gathers its modules, or runs them, and is left out."""

    def module(name):
        files = (PACKAGE.joinpath(*name[:n]).with_suffix(".py") for n in range(len(name), 0, -1))
        return next((file for file in files if file.is_file()), None)

    graph = {file: set(map(module, imported(file))) for file in PACKAGE.rglob("[!_]*.py")}
    assert sum(map(len, graph.values())) > 1000
    TopologicalSorter(graph).prepare()


def test_plans_stay_inside_the_engine():
    from spinmem import engine

    names = [
        name[1] for file in outside("engine") for name in imported(file) if name[0] == "engine"
    ]
    assert set(names) <= set(engine.__all__)
    assert not [name for name in engine.__all__ if "plan" in name.lower()]


def asking_for(attribute, files):
    return {
        file.relative_to(PACKAGE).as_posix()
        for file in files
        for node in nodes_of(file)
        if isinstance(node, ast.Attribute) and node.attr == attribute
    }


def test_only_the_edges_ask_which_form_a_file_had():
    assert asking_for("protocol", outside("devices", "studies")) == {
        "predictions/timing.py",  # It becomes steps.
        "predictions/imperfections.py",  # It is timed anew without each imperfection.
        "predictions/spectrum.py",  # It names no port.
        "reports/names.py",  # It has its own public names.
        "explore/optimization/trials.py",  # It is stretched where its parts do not fit.
    }


def test_only_the_cavity_adds_up_its_losses():
    assert not asking_for("internal", outside("model", "devices", "measurements", "studies"))


def test_figures_claims_theory_and_config_load_without_the_engine():
    files = [*PACKAGE.glob("plots/[!_]*.py"), *PACKAGE.glob("studies/config.py")]
    files += [*PACKAGE.glob("studies/**/theory.py"), *PACKAGE.glob("studies/**/parameters.py")]
    files += [part.file for part in (*catalog.FIGURES.values(), *catalog.CLAIMS.values())]
    modules = [".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts) for file in files]
    program = f"import sys, {', '.join(modules)}; sys.exit('spinmem.engine' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_the_public_names():
    """Each of these stays for good."""
    assert set(spinmem.__all__) == {
        *("load_device", "simulate", "plot", "Device", "Result"),
        *("fit_line", "fit_cavity", "fit_echo", "spectrum", "sweep", "optimize"),
        *("SpinmemError", "InputError", "SimulationError"),
    }
    assert all(getattr(spinmem, name).__doc__ for name in spinmem.__all__)
