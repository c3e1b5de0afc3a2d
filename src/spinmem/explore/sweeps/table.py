"""A sweep as a CSV file, with a row for each point."""

import json
from pathlib import Path

import xarray as xr

from spinmem.files.atomic import write_text
from spinmem.files.datasets import output_dimension
from spinmem.files.text import as_cell


def save_table(sweep: xr.Dataset, path: str | Path) -> None:
    """The keys come first, and each output's own numbers last. A missing number is left empty."""
    if word := output_dimension(sweep):
        own = sweep[[name for name in sweep if word in sweep[name].dims]]
        columns = {
            str(name).replace(word, f"{word}_{number}", 1): values.sel({word: number}, drop=True)
            for number in own[word].values
            for name, values in own.items()
        }
        sweep = sweep.drop_dims(word).assign(columns)
    table = sweep.to_dataframe(json.loads(sweep.attrs["keys"])).reset_index()
    for name in table:
        if sweep[name].dtype.kind in "OU":
            table[name] = [as_cell(" | ".join(text.splitlines())) for text in table[name]]
    units = {name: sweep[name].attrs["units"] for name in table}
    header = [name if unit == "1" else f"{name} ({unit})" for name, unit in units.items()]
    write_text(path, table.to_csv(index=False, header=header, lineterminator="\n"))
