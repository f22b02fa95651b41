"""The experiment runner: what a second job gains, and what a larger sweep costs in memory."""

import time
from concurrent.futures import ThreadPoolExecutor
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
    return [_two_jobs(), _memory()]


def _two_jobs() -> Finding:
    def duration(options: list[str]) -> float:
        return in_new_process("sweeps", "run_sweep", "--set", "problem=brusselator", *options)[
            "seconds"
        ]

    alphas = ["--set", "alpha=0.8..0.999 by 0.0005"]
    one, two = (duration([*alphas, "--jobs", jobs]) for jobs in "12")
    # A shared machine may not have two whole cores to give. Unrelated processes show what it has.
    small = ["--set", "alpha=0.8..0.999 by 0.004"]
    alone = duration(small)
    with ThreadPoolExecutor(2) as pool:
        together = max(pool.map(duration, [small, small]))
    details = (
        f"{ms(two)} against {ms(one)}; two unrelated processes gain {2 * alone / together:.2f}"
    )
    return Finding(
        "Sweep of 399 runs, two jobs over one",
        f"{one / two:.2f} times faster",
        "at least 1.7",
        details,
    )


def _memory() -> Finding:
    options = ["-e", "D^0.5 y = -lambda*y", "--initial", "y=1", "-T", "1e-8", "--set"]
    small, large = (
        in_new_process("sweeps", "run_sweep", *options, f"lambda=1..{runs}")["megabytes"]
        for runs in (1000, 10_000)
    )
    details = f"{large:.0f} MB against {small:.0f} MB"
    return Finding(
        "Peak memory, 10,000 runs over 1,000", f"{large / small:.2f}", "close to 1", details
    )
