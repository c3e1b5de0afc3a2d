"""Figures drawn from the stored datasets, as the workflow draws them."""

import csv
import importlib
from functools import cache

from studies.project import ROOT

from spinmem.files.datasets import load_dataset
from spinmem.plots.canvas import render
from spinmem.studies import catalog

PAPER = catalog.of_family(catalog.FIGURES, "paper")
OTHERS = ["best_protocol", "multi_mode", "uneven_coupling", "device", "sweep"]
"""Those that have a stored dataset."""


@cache
def stored(kind):
    return load_dataset(ROOT / f"tests/fixtures/format1/{kind}.nc")


def drawing(name):
    if name in catalog.FIGURES:
        part = catalog.FIGURES[name]
        return lambda: part.module().draw(*map(stored, part.reads))
    module = "run.figure" if name == "device" else name
    return lambda: importlib.import_module(f"spinmem.plots.{module}").draw(stored(name))


def table(draw, folder, **options):
    render(draw, folder / "figure.csv", **options)
    with (folder / "figure.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
