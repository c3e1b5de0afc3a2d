"""What reruns after an edit, asked of real Snakemake."""

import os
import shutil
import sys
import time
from pathlib import Path

import pytest
from studies.project import FIGURES, ROOT, STUDIES, environment, execute, jobs_in

from spinmem.studies.claims.table import read_table

EVERYTHING = {"kernels", *STUDIES, *FIGURES, "claims"}


def test_a_second_run_does_nothing_even_in_a_moved_folder(finished):
    before = finished.products()
    assert jobs_in(finished.run()) == set()
    assert finished.products() == before


def test_a_figure_makes_only_what_it_needs(fresh):
    assert fresh.pending("fig5") == {"kernels", "inversion_quality", "fig5"}


def test_two_figures_can_be_named_by_their_files(fresh):
    assert fresh.pending("figures/fig3.pdf", "figures/fig5.pdf") >= {"fig3", "fig5"}


def test_a_committed_file_is_not_trusted(fresh):
    assert fresh.pending("results/claims.csv") == {"kernels", *STUDIES, "claims"}
    assert fresh.pending("figures/fig1.png") == {"fig1"}


def test_results_without_their_records_are_not_trusted(finished):
    shutil.rmtree(finished / ".snakemake")
    assert finished.pending() == EVERYTHING


@pytest.mark.parametrize(
    ("file", "reruns"),
    [
        ("studies/paper/precision/fig8.py", {"fig8"}),
        ("plots/spinmem.mplstyle", FIGURES),
        ("studies/paper/swap_gain/claims.py", {"claims"}),
        ("studies/paper/precision/compute.py", {"precision", "fig8", "claims"}),
        ("engine/kernels.py", EVERYTHING - {"fig1"}),
    ],
)
def test_an_edit_of_the_source_reruns_what_imports_it(finished, file, reruns):
    finished.edit(f"src/spinmem/{file}")
    os.utime(finished / f"src/spinmem/{file}", (1e9, 1e9))  # As after `cp -p` of an old file.
    assert finished.pending() == reruns


def test_dates_comments_in_the_config_and_unused_code_rerun_nothing(finished):
    (finished / "src/spinmem/engine/solve.py").touch()
    (finished / "results/precision.nc").touch()
    finished.edit("src/spinmem/cli/fit_line.py")
    finished.edit("config.yaml")
    assert finished.pending() == set()


@pytest.mark.parametrize("days", [-1000, 1000])
def test_a_result_from_another_run_is_rebuilt_whatever_its_date(finished, days):
    before, name = finished.products(), "results/swap_gain.nc"
    shutil.copy(ROOT / "tests/fixtures/format1/swap_gain.nc", finished / name)
    os.utime(finished / name, (time.time() + 86400 * days,) * 2)
    assert jobs_in(finished.run(name)) == {"swap_gain"}
    assert finished.products() == before
    assert finished.pending() == set()


def test_an_edit_that_keeps_the_size_and_date_of_a_source_takes_effect(finished):
    """Python's own check of its bytecode would miss it."""
    file = "src/spinmem/studies/paper/swap_gain/claims.py"
    finished.replace(file, '"swap.gain"', '"swap.GAIN"')
    assert jobs_in(finished.run()) == {"claims"}
    assert "swap.GAIN" in (finished / "results/claims.csv").read_text("utf-8")


def test_a_section_reruns_its_study_and_what_follows(finished):
    finished.configure("asymmetry", weak_drive=0.7)
    assert finished.pending() == {"asymmetry", "fig7", "claims"}


def test_the_tolerance_reruns_every_study(finished):
    assert finished.pending("--config", "tolerance=1e-3") == EVERYTHING - {"kernels", "fig1"}


def test_a_changed_section_counts_even_without_snakemakes_own_records(finished):
    finished.run("--cleanup-metadata", "results/asymmetry.nc")
    finished.configure("asymmetry", weak_drive=0.7)
    assert finished.pending("--rerun-triggers", "mtime") == {"asymmetry", "fig7", "claims"}


def test_another_spelling_of_python_or_its_path_reruns_nothing(finished):
    python = Path(sys.executable).with_name("python3")
    command = (python, "-m", "snakemake", "--dry-run")
    assert jobs_in(execute(*command, cwd=finished.folder, env=environment(PYTHONPATH="x"))) == set()


def test_off_the_papers_value_the_figure_is_drawn_and_its_claims_say_so(finished):
    before = finished.products()
    (finished / "mine.yaml").write_text("asymmetry: {weak_drive: 0.7}")
    output = finished.run("--configfile", "mine.yaml")
    assert jobs_in(output) == {"asymmetry", "fig7", "claims"}
    assert finished.products()["figures/fig7.png"] != before["figures/fig7.png"]
    rows = {row["id"]: row for row in read_table(finished / "results/claims.csv")}
    assert rows["asymmetry.phase"]["verdict"] == "not applicable"
    assert "weak_drive" in rows["asymmetry.phase"]["note"]
    assert rows["swap.gain"]["verdict"] == "agrees"
    assert "not applicable with this config: " in output


def test_a_bad_config_stops_the_run_before_any_job(fresh):
    fresh.configure("precision", spaceing=0.1)
    output = fresh.run("fig1", status=2)
    assert "config.yaml: precision.spaceing: unknown key; did you mean `spacing`?" in output
    assert "Traceback" not in output
    assert not (fresh / "logs").exists()
