"""Timing, data and printing for all the benchmarks."""

import os
import platform
import re
import statistics
import time
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import mortality_core as mc

# The Human Mortality Database's files cannot be shipped; see docs/performance.md.
DATA = Path(os.environ.get("MORTALITY_BENCHMARK_DATA") or Path(__file__).parents[2] / "shared" / "data")

# In the environment, so that the processes which a benchmark starts see it too.
TRIAL = "MORTALITY_BENCHMARK_TRIAL"
Size = TypeVar("Size")


def sized(full: Size, trial: Size) -> Size:
    """Return the first size for a measurement, and the second for a trial that only shows that the code runs."""
    return trial if os.environ.get(TRIAL) else full


def machine() -> str:
    """Describe the processor and the Python that the figures come from."""
    cpu_info = Path("/proc/cpuinfo")
    model_line = re.search(r"model name\s*: (.*)", cpu_info.read_text()) if cpu_info.exists() else None
    processor = model_line[1] if model_line else platform.processor()
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """Return the median seconds that the work takes, and the last result."""
    times = []
    for _ in range(sized(repeats, 1)):
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return statistics.median(times), result


def peak_megabytes(process: int | str = "self") -> float:
    """Return a process's peak of memory, with the interpreter. Unlike getrusage, it leaves out the parent's."""
    peak_line = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process}/status").read_text())
    assert peak_line
    return int(peak_line[1]) / 1024


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def header(*titles: str) -> None:
    """Print the head of a Markdown table."""
    row(titles)
    row(["---"] * len(titles))


def row(cells: Iterable[object]) -> None:
    """Print a row of a Markdown table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


@cache
def countries() -> mc.MortalityData:
    return mc.read(*sorted((DATA / "hmd").glob("*.txt")))
