"""Exposure by sex, age and year beside survival::pyears, on the same simulated records; and ten million in memory."""

import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import mortality_core as mc
from benchmarks.common import duration, header, peak_megabytes, row, sized, timed

_YEARS = (2008, 2019)
_REPEATS = 7


def plain_records(count: int) -> pd.DataFrame:
    frame = mc.simulate_records(count, years=_YEARS).to_frame().drop(columns=["amount", "staff"])
    # pyears puts a death with no time before it in no cell.
    return frame[frame["exit_date"] > frame["entry_date"]].assign(died=lambda rows: rows["died"].astype("int8"))


def _pyears(file: Path, out: Path) -> float | None:
    """Return the median seconds that pyears takes, or None without R's survival. Its cells go to `out`."""
    if not shutil.which("Rscript"):
        return None
    script = Path(__file__).with_name("pyears.R")
    done = subprocess.run(["Rscript", script, file, out, str(sized(_REPEATS, 1))], capture_output=True, text=True)
    return float(done.stdout) if done.returncode == 0 else None


def _from_file(file: str) -> None:
    """Print the seconds to read and to count, and the peak of memory, for which it runs in a process of its own."""
    mc.exposure(mc.simulate_records(100))
    reading, records = timed(partial(mc.read_records, file))
    counting, _ = timed(partial(mc.exposure, records))
    print(reading, counting, peak_megabytes())


def _write(frame: pd.DataFrame, file: Path, copies: int) -> None:
    """Write the records this many times into one CSV file. Each copy has ids of its own."""
    import pyarrow
    from pyarrow import csv

    dates = {name: pyarrow.array(frame[name].to_numpy("datetime64[D]")) for name in frame if name.endswith("_date")}
    columns = {"sex": frame["sex"].astype("str"), **dates, "died": frame["died"]}
    with file.open("wb") as stream:
        for copy in range(copies):
            table = pyarrow.table({"id": np.arange(len(frame)) + copy * len(frame), **columns})
            csv.write_csv(table, stream, csv.WriteOptions(include_header=not copy, quoting_style="none"))


def main() -> None:
    frame = plain_records(sized(1_000_000, 2000))
    records = mc.read_records(frame)
    mc.exposure(records)
    with tempfile.TemporaryDirectory() as name:
        file = Path(name) / "records.csv"
        out = Path(name) / "pyears.csv"
        _write(frame, file, 1)
        theirs = _pyears(file, out)
        header("records", "conventions", "ours", "`pyears`", "ratio", "largest difference in a cell")
        for convention in ("dates", "pyears"):
            seconds, table = timed(partial(mc.exposure_table, records, convention=convention), _REPEATS)
            beside = ["not installed", "", ""]
            if theirs is not None:
                both = table.merge(pd.read_csv(out), on=["sex", "year", "age"], how="outer").fillna(0)
                gaps = [(both[f"{column}_x"] - both[f"{column}_y"]).abs().max() for column in ("exposure", "deaths")]
                beside = [duration(theirs), f"{theirs / seconds:.1f}", "{:.2g} years, {:.0f} deaths".format(*gaps)]
            row([f"{len(frame):,}", f"`{convention}`", duration(seconds), *beside])
        print()
        header("records in a CSV file", "MB", "reading", "exposure", "peak MB")
        for copies in sized((1, 10), (1,)):
            _write(frame, file, copies)
            printed = subprocess.check_output([sys.executable, "-m", "benchmarks.exposure", file], text=True)
            reading, counting, peak = map(float, printed.split())
            size = f"{file.stat().st_size / 2**20:.0f}"
            row([f"{copies * len(frame):,}", size, duration(reading), duration(counting), f"{peak:,.0f}"])


if __name__ == "__main__":
    _from_file(sys.argv[1])
