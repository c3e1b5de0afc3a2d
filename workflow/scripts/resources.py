"""Print workflow/resources.csv from a run's benchmarks, whose folder is the one argument."""

import sys
from pathlib import Path

import pandas as pd

folder = Path(sys.argv[1])
# A rule with wildcards has a folder of benchmarks, and is sized for the largest of them.
runs = pd.concat(
    pd.read_table(file).assign(rule=Path(file.relative_to(folder).parts[0]).stem)
    for file in folder.rglob("*.tsv")
)
largest = runs.groupby("rule").agg(seconds=("s", "max"), peak_mb=("max_rss", "max"))
largest.to_csv(sys.stdout, float_format="%.0f")
