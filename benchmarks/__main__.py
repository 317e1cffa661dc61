"""The command `python -m benchmarks [--trial] [NAME ...]`, which runs the named benchmarks, or all."""

import os
import sys
import warnings
from importlib import import_module

from benchmarks.common import TRIAL, machine
from mortality_core import MortalityWarning

NAMES = (
    "speed",
    "growth",
    "reading",
    "exposure",
    "pensions",
    "year_end",
    "browser",
    "load",
    "accuracy",
    "long_range",
    "recent_years",
    "regions",
    "calibration",
    "contest",
    "sweep",
    "portfolios",
    "factors",
    "small_areas",
)

if __name__ == "__main__":
    names = [name for name in sys.argv[1:] if name != "--trial"]
    for name in names:
        if name not in NAMES:
            sys.exit(f"Unknown benchmark {name}. Choose from: {', '.join(NAMES)}.")
    warnings.simplefilter("ignore", MortalityWarning)
    print(machine())
    if "--trial" in sys.argv:
        os.environ[TRIAL] = "1"
        print("A trial at the smallest size: its figures mean nothing.")
    for name in names or NAMES:
        print(f"\n## {name}\n", flush=True)
        import_module(f"benchmarks.{name}").main()
