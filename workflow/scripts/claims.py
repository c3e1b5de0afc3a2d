"""Check each group of claims, and write them in the order of the paper's figures."""

from importlib import import_module
from inspect import signature

from spinmem.claims.table import write_table
from spinmem.workflow.job import load, run


def main(output: str, groups: str, *inputs: str) -> None:
    datasets = load(inputs)
    checked = []
    for group in groups.split(","):
        check = import_module(f"spinmem.claims.{group}").check
        checked.append(check(**{name: datasets[name] for name in signature(check).parameters}))
    checked.sort(key=lambda claims: claims[0].figure)
    write_table([claim for claims in checked for claim in claims], output)


run(main)
