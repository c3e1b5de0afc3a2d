"""Compute the study after which the output is named."""

from importlib import import_module
from pathlib import Path

from spinmem.files.datasets import save_dataset
from spinmem.workflow.job import load, run


def main(output: str, section: str, tolerance: str, *inputs: str) -> None:
    name = Path(output).stem
    parameters = import_module(f"spinmem.config.{name}").Parameters.model_validate_json(section)
    compute = import_module(f"spinmem.studies.{name}").compute
    save_dataset(compute(parameters, float(tolerance), **load(inputs)), output)


run(main)
