"""Felt speed in Chromium: from a change of setting until every figure in view is drawn."""

import statistics
import subprocess
import tempfile
import time
from typing import Any

from benchmarks.common import duration, header, row, sized, timed
from mortality_core.settings.validation import USUAL_MODELS
from tests.support.dashboard import Dashboard, chromium
from tests.support.servers import BIN, Server

_CHANGE = """async (changes) => {
  const started = performance.now();
  if (changes) mortality.go(changes);
  const inView = (figure) => figure.getBoundingClientRect().top < innerHeight;
  const busy = () => !document.querySelector('main[aria-busy=false] [data-card]')
    || [...document.querySelectorAll('[role=img][aria-busy]')].some(inView);
  while (busy()) await new Promise((next) => setTimeout(next, 4));
  await new Promise(requestAnimationFrame);
  return (performance.now() - started) / 1000;
}"""


def _changes(lab: Dashboard, page: str, key: str, values: list[Any]) -> list[float]:
    lab.open(page)
    times = []
    for value in sized(values, values[:1]):
        time.sleep(0.7)
        times.append(lab.page.evaluate(_CHANGE, {key: value}))
        lab.settled()
    return times


def _table_2() -> list[tuple[str, list[float]]]:
    """The males' half, in a new process each time, beside a command that only starts and loads the data."""
    males = ["spain", "--sex", "male", "--json"]
    contest = ["--train", "8", "--horizon", "5", "--kt", "auto-arima", *(f"--model={name}" for name in USUAL_MODELS)]

    def seconds(*arguments: str) -> float:
        return timed(lambda: subprocess.run([BIN / "mortality", *arguments], capture_output=True, check=True))[0]

    runs = [
        (seconds("fit", *males, "--model=no-change"), seconds("validate", *males, *contest)) for _ in range(sized(7, 1))
    ]
    return [
        ("a command's start-up", [start for start, _ in runs]),
        ("the males' half of Table 2, beyond that", [whole - start for start, whole in runs]),
    ]


def main() -> None:
    found: list[tuple[str, list[float]]] = []
    with chromium() as browser, tempfile.TemporaryDirectory() as folder:
        starts, drawn, server = [], [], Server(folder, command=[BIN / "mortality", "serve"], warm_up=True)
        for _ in range(sized(5, 1)):
            lab, started = Dashboard(browser, server.url), time.perf_counter()
            with server:
                lab.page.goto(server.url, wait_until="commit")
                lab.page.evaluate(_CHANGE, None)
                starts.append(time.perf_counter() - started)
                lab.settled()
                drawn.append(time.perf_counter() - started)
            lab.context.close()
        found += [("from starting the server to the first result", starts), ("and to the figure below it", drawn)]
        with server:
            lab, models = (
                Dashboard(browser, server.url),
                ["cfm", "joint-k", "multiplicative", "acfm", "lc-poisson", "cae", "p-one"],
            )
            time.sleep(sized(15, 0))
            found += [
                ("another model, Fit page", _changes(lab, "fit", "model", models)),
                ("another model, Forecast page", _changes(lab, "forecast", "model", models)),
                ("another age, Forecast page", _changes(lab, "forecast", "at_age", [40, 50, 60, 70, 80])),
                ("the usual eight models validated", _changes(lab, "validation", "train", [9, 10, 11, 12, 13])),
                ("the first ARIMA after a start", _changes(lab, "forecast?model=additive", "kt", ["auto-arima"])),
            ]
    found.append(
        (
            "`mortality --help`",
            [timed(lambda: subprocess.run([BIN / "mortality", "--help"], capture_output=True))[0] for _ in range(5)],
        )
    )
    found += _table_2()
    header("what", "median", "slowest")
    for what, times in found:
        row([what, duration(statistics.median(times)), duration(max(times))])
