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
    return trial if os.environ.get(TRIAL) else full


def machine() -> str:
    cpu = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", cpu.read_text()) if cpu.exists() else None
    return f"{found[1] if found else platform.processor()}, {os.cpu_count()} cores, Python {platform.python_version()}"


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The median seconds, and the last result."""
    times = []
    for _ in range(sized(repeats, 1)):
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return statistics.median(times), result


def peak_megabytes() -> float:
    """Of this process, the interpreter included. Unlike getrusage, it does not count the parent's."""
    found = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    assert found
    return int(found[1]) / 1024


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def header(*titles: str) -> None:
    row(titles)
    row(["---"] * len(titles))


def row(cells: Iterable[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


@cache
def countries() -> mc.MortalityData:
    return mc.read(*sorted((DATA / "hmd").glob("*.txt")))
