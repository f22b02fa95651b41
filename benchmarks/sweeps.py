"""The experiment runner: what a second job gains, and what a larger sweep costs in memory."""

import time
from tempfile import TemporaryDirectory

from benchmarks.measuring import Finding, in_new_process, ms, peak_megabytes
from fracpoly.cli.main import cli


def run_sweep(*options: str) -> dict[str, float]:
    """`fracpoly solve`, with its tables and plots."""
    with TemporaryDirectory() as folder:
        started = time.perf_counter()
        try:
            cli(["solve", *options, "--out", folder])
        except SystemExit as end:
            if end.code:
                raise
        duration = time.perf_counter() - started
    return {"seconds": duration, "megabytes": peak_megabytes()}


def measure() -> list[Finding]:
    long = ["--set", "problem=brusselator", "--set", "alpha=0.8..0.999 by 0.0005"]
    one, two = (
        in_new_process("sweeps", "run_sweep", *long, "--jobs", jobs)["seconds"] for jobs in "12"
    )
    small, large = (
        in_new_process(
            "sweeps",
            "run_sweep",
            "--set",
            "problem=relaxation",
            "--set",
            f"lambda=1..{runs}",
            "-T",
            "1e-6",
        )
        for runs in (1000, 10_000)
    )
    memory = f"{large['megabytes']:.0f} MB against {small['megabytes']:.0f} MB"
    return [
        Finding(
            "Sweep of 399 runs, two jobs over one",
            f"{one / two:.2f} times faster",
            "at least 1.7",
            f"{ms(two)} against {ms(one)}",
        ),
        Finding(
            "Peak memory, 10,000 runs over 1,000",
            f"{large['megabytes'] / small['megabytes']:.2f}",
            "close to 1",
            memory,
        ),
    ]
