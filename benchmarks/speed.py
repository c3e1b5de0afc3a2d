"""Time Fig. 7(b) on one core, beside the other ways to compute it: python -m benchmarks.speed"""

import argparse
import os
import tempfile

from benchmarks.machine import cores, duration, hardware, print_table, verdict


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    os.sched_setaffinity(0, cores()[-1:])
    with tempfile.TemporaryDirectory() as cache:
        # Only freshly compiled kernels show their instructions.
        os.environ.update(NUMBA_CACHE_DIR=cache, OMP_NUM_THREADS="1", JAX_PLATFORMS="cpu")
        report()


def report() -> None:
    # The libraries read the environment and count the cores as they are imported.
    from benchmarks import contest, figure_7b, instructions, profile_shares, scaling
    from spinmem.engine.solve import solve

    machine = hardware("numba", "numpy", "scipy")
    plan = solve(figure_7b.ENSEMBLE, figure_7b.protocol()).plan
    bare, whole = contest.engine(plan)
    matrix = contest.full_covariance(plan)
    solvers = list(contest.ode_solvers(plan, whole.error or 0.0))
    print(
        f"{machine} CPU time on one core, the least of three calls or more, without compilation.\n"
        f"Fig. 7(b) has {len(plan.grid)} classes and {plan.steps} steps. The true error is"
        " the largest among gains, variances, angles, p_exc and F_q, against the engine at an"
        f" accuracy of {figure_7b.REFERENCE_ACCURACY:g}. No rival estimates its error.\n"
        "(a) is granted the engine's long steps, so its time is a lower bound. (b) must reach the"
        " engine's error, or 1.2 times the error of the grid alone if that is larger.\n"
    )
    print_table(
        ["method", "time", "true error", "over one run", "over a run with its estimate"],
        [
            [
                entry.name,
                duration(entry.seconds),
                "not run to the end" if entry.error is None else f"{entry.error:.1e}",
                *(f"{entry.seconds / own.seconds:,.1f}" for own in (bare, whole)),
            ]
            for entry in (bare, whole, matrix, *solvers)
        ],
    )

    rival = min(solvers, key=lambda entry: entry.seconds)
    rows = []
    for entry, target in ((matrix, 10_000), (rival, 10)):
        for own in (bare, whole):
            ratio = entry.seconds / own.seconds
            what = f"{own.name}, against {entry.name}"
            rows.append([what, f"{ratio:,.1f} ×", f"{target:,} × faster", verdict(ratio >= target)])
    rows.append([whole.name, duration(whole.seconds), "50 ms", verdict(whole.seconds <= 0.05)])
    (few, quick, small), (many, slow, large) = map(scaling.cost_of_classes, (1, 10))
    for what, ratio, limit in (
        ("w T_mem = 1e6 against 126", scaling.solve_time(1e6) / scaling.solve_time(126), 1.5),
        (f"time, {many} classes against {few}", slow / quick, 12),
        (f"peak memory, {large / 1e6:.2f} MB against {small / 1e6:.2f} MB", large / small, 10),
    ):
        rows.append([what, f"{ratio:.2f} ×", f"at most {limit} ×", verdict(ratio <= limit)])
    print_table(["what", "measured", "target", ""], rows)

    print_table(["part of a run with its estimate", "share"], profile_shares.shares())
    if kernels := instructions.kernel_rows():
        print_table(
            ["kernel", "packed arithmetic", "in the innermost loops", "doubles in a vector"],
            kernels,
        )
    else:
        print("Vector instructions are counted on x86-64 only.")


if __name__ == "__main__":
    main()
