"""Reading time as a long CSV grows."""

from functools import partial

import mortality_core as mc
from benchmarks.common import duration, header, row, sized, timed


def main() -> None:
    header("rows", "MB", "time")
    for populations in sized((4, 40, 400), (4,)):
        frame = mc.simulate_data(populations, range(1970, 2020), range(100), lives=1e5).data.to_frame()
        content = frame.drop(columns=["qx", "mx"]).round(2).to_csv(index=False).encode()
        seconds, _ = timed(partial(mc.read, ("long.csv", content)), 3)
        row([f"{len(frame):,}", f"{len(content) / 2**20:.0f}", duration(seconds)])
