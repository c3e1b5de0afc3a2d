"""A copy of the project, and real Snakemake to run in it."""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]
STUDIES = {"swap_gain", "decoupling", "inversion_quality", "dephasing", "asymmetry", "precision"}
EXPERIMENTS = {"cavity_protection", "bismuth_echo", "squeezed_reflection", "shaped_port"}
EXPERIMENTS |= {"purcell_relaxation", "random_access", "unit_cooperativity"}
EXTENSIONS = {"multi_mode", "uneven_coupling", "best_protocol", "real_pulses", "swap_or_match"}
EXTENSIONS |= {"fixed_cavity"}
FIGURES = {f"fig{number}" for number in range(1, 9)}
SNAKEMAKE = (sys.executable, "-m", "snakemake")
FROM_A_NOTEBOOK = {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}

# File permissions bind root only once it gives up its right to override them.
AS_A_USER = ("setpriv", "--bounding-set=-dac_override") if os.geteuid() == 0 else ()

_COMMITTED = (
    *("Snakefile", "config.yaml", "environment.yml", "pyproject.toml", "README.md", "LICENSE"),
    *("devices", "figures", "results/claims.csv", "src", "workflow"),
)


def environment(**changes):
    """Without the settings that would lend a run this checkout's code or compiled kernels.

    Python keeps its bytecode, as it does for users.
    """
    lent = ("PYTHONPATH", "NUMBA_CACHE_DIR", "SNAKEMAKE_PROFILE", "PYTHONDONTWRITEBYTECODE")
    kept = {key: value for key, value in os.environ.items() if key not in lent}
    return kept | FROM_A_NOTEBOOK | changes


def execute(*command, status=0, **options):
    """All that the command printed. `status` is the one that it must end with."""
    options = {"env": environment()} | options
    done = subprocess.run(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8", **options
    )
    assert done.returncode == status, done.stdout[-5000:]
    return done.stdout


def jobs_in(output):
    """The rules in Snakemake's table of jobs, without those that only name targets."""
    table = re.search(r"^Job stats:\n.*\n-.*\n((?:.+\n)+?)total", output, re.MULTILINE)
    names = {line.split()[0] for line in table[1].splitlines()} if table else set()
    assert names or "Nothing to be done" in output
    return names - {"paper", "experiments", "extensions", "devices", "sweeps"}


@dataclass(frozen=True)
class Project:
    folder: Path

    @classmethod
    def clone(cls, folder):
        """What a fresh clone holds. The results come last, and so look newer than the code."""
        ignore = shutil.ignore_patterns("__pycache__", "*.pdf", "*.svg", "fig?.csv")
        for name in sorted(_COMMITTED, key=lambda name: name.startswith(("figures", "results"))):
            source, target = ROOT / name, folder / name
            target.parent.mkdir(parents=True, exist_ok=True)
            if source.is_dir():
                shutil.copytree(source, target, ignore=ignore, copy_function=shutil.copy)
            else:
                shutil.copy(source, target)
        return cls(folder)

    def copy(self, folder):
        return Project(shutil.copytree(self.folder, folder))

    def __truediv__(self, path):
        return self.folder / path

    def run(self, *words, cores=2, **options):
        return execute(*SNAKEMAKE, "--cores", str(cores), *words, cwd=self.folder, **options)

    def pending(self, *words):
        return jobs_in(self.run("--dry-run", *words))

    def edit(self, path):
        with (self / path).open("a") as file:
            file.write("\n# An edit.\n")

    def replace(self, path, old, new):
        """Change a file's text, and keep its date."""
        file = self / path
        date, text = file.stat().st_mtime_ns, file.read_text("utf-8")
        assert old in text
        file.write_text(text.replace(old, new), "utf-8")
        os.utime(file, ns=(date, date))

    def configure(self, section, **values):
        config = yaml.safe_load((self / "config.yaml").read_bytes())
        (config[section] if section else config).update(values)
        (self / "config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))

    def products(self):
        """The bytes of every result and figure."""
        files = [*(self / "results").rglob("*.*"), *(self / "figures").rglob("*.*")]
        return {str(file.relative_to(self.folder)): file.read_bytes() for file in files}
