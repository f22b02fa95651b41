"""Clocks and gauges. Rivals are timed in turn, so that a drifting machine treats them alike."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Finding(NamedTuple):
    work: str
    measured: str
    target: str = ""
    details: str = ""


def seconds(*rivals: Callable[[], object], rounds: int) -> list[float]:
    """The median time of each, after one call that is not counted."""
    times = np.empty((rounds + 1, len(rivals)))
    for row in times:
        for k, rival in enumerate(rivals):
            started = time.perf_counter()
            rival()
            row[k] = time.perf_counter() - started
    return np.median(times[1:], axis=0).tolist()


def in_new_process(module: str, function: str, *arguments: object) -> Any:
    """The result of a function of this package, called in a Python that has done nothing else."""
    code = f"import json, benchmarks.{module} as m; print(json.dumps(m.{function}(*{arguments!r})))"
    output = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    return json.loads(output.stdout.splitlines()[-1])


def peak_megabytes() -> float:
    """Of this process. `getrusage` would count the parent's peak too, so this reads Linux's own."""
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1024


def ms(duration: float) -> str:
    return f"{duration * 1e3:.3g} ms" if duration < 0.9995 else f"{duration:.3g} s"
