"""Killed runs, damaged datasets, a full disk and a race to compile."""

import os
import resource
import shlex
import signal
import subprocess
import sys
import time

import pytest
from studies.project import SNAKEMAKE, environment, execute, jobs_in


def stop_in_mid_study(project, stop):
    log = project / "logs/precision.log"
    log.unlink()
    with subprocess.Popen(
        (*SNAKEMAKE, "--cores", "1", "--forcerun", "precision"),
        cwd=project.folder,
        env=environment(),
        start_new_session=True,
        # A run in the background would inherit its shell's deafness to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        while not log.exists():
            assert run.poll() is None
            time.sleep(0.01)
        # The shell opens the log before it starts the job, which would miss a signal in between.
        time.sleep(0.1)
        os.killpg(run.pid, stop)


def test_ctrl_c_leaves_earlier_results_whole_and_out_of_date(finished):
    before = finished.products()
    finished.configure("precision", spacing=0.09)
    stop_in_mid_study(finished, signal.SIGINT)
    assert finished.products() == before
    assert finished.pending() == {"precision", "fig8", "claims"}


def test_a_killed_run_says_how_to_resume_and_ends_with_the_same_numbers(finished):
    before = finished.products()
    stop_in_mid_study(finished, signal.SIGKILL)
    assert not (finished / "results/precision.nc").exists()
    (finished / "results/.precision.nc.0123abcd.partial").write_text("half a file")

    assert "--unlock" in finished.run(status=1)
    finished.run("--unlock")
    assert jobs_in(finished.run()) == {"precision", "fig8", "claims"}
    assert finished.products() == before


def test_a_damaged_dataset_is_rebuilt(finished):
    before = finished.products()
    os.truncate(finished / "results/precision.nc", 1000)
    assert jobs_in(finished.run("fig8")) == {"precision", "fig8"}
    assert finished.products() == before


def test_an_emptied_cache_of_kernels_is_filled_again(finished):
    before, cached = finished.products(), list((finished / "src").rglob("*.nb[ci]"))
    assert cached
    for file in cached:
        os.truncate(file, 0)
    finished.run("--force", "precision")
    assert finished.products() == before


def test_a_write_that_fails_leaves_earlier_results_whole_and_out_of_date(finished):
    """A limit on the size of files stands in for a full disk, and needs no privileges."""
    before = finished.products()
    limit = len(before["results/precision.nc"]) // 2
    finished.configure("precision", spacing=0.09)
    output = finished.run(
        status=1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
    )
    assert "error: results/precision.nc: cannot be written" in output
    assert "results/precision.nc is still the earlier result" in output
    assert finished.products() == before
    assert finished.pending() == {"precision", "fig8", "claims"}


def test_earlier_results_are_put_back_in_the_folder_that_directory_names(finished, tmp_path):
    before = finished.products()
    finished.replace("workflow/scripts/figure.py", "    datasets = []", "    raise OSError")
    elsewhere = ("--snakefile", finished / "Snakefile", "--directory", finished.folder.name)
    output = execute(*SNAKEMAKE, "--cores", "1", *elsewhere, "--", "fig1", cwd=tmp_path, status=1)
    assert "figures/fig1.png is still the earlier result" in output
    assert finished.products() == before
    assert not (tmp_path / "figures").exists()
    assert finished.pending("fig1") == {"fig1"}


def test_a_full_disk_leaves_earlier_results_whole(finished, tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = f"mount -t tmpfs -o size=100m tmpfs {shlex.quote(str(disk))}"
    private = ("unshare", "--map-root-user", "--mount", "bash", "-ec")
    if sys.platform != "linux" or subprocess.run((*private, mount)).returncode:
        pytest.skip("needs a private mount of a small disk")
    before = finished.products()
    finished.configure("precision", spacing=0.09)
    script = f"""
        {mount}
        cp -a finished disk/
        cd disk/finished
        cat /dev/zero > ../filler || truncate --size=-40K ../filler
        if {shlex.join(SNAKEMAKE)} --cores 1; then exit 9; fi
        cd ../.. && rm -r finished && cp -a disk/finished .
    """
    assert "precision" in jobs_in(execute(*private, script, cwd=tmp_path))
    assert finished.products() == before
    assert finished.pending("--rerun-incomplete") == {"precision", "fig8", "claims"}


def test_jobs_that_race_to_compile_leave_a_cache_that_works(fresh):
    """The workflow compiles in one job. Two users of one installation may still start at once."""
    env = environment(PYTHONPATH=str(fresh / "src"))
    command = (sys.executable, fresh / "workflow/scripts/kernels.py")
    racers = [subprocess.Popen(command, env=env) for _ in range(2)]
    assert [racer.wait() for racer in racers] == [0, 0]
    output = execute(*command, env=env | {"NUMBA_DEBUG_CACHE": "1"})
    assert "data loaded" in output
    assert "data saved" not in output
