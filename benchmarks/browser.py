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
# The seconds of each repeat, under the title of what was timed.
Times = dict[str, list[float]]


def _changes(lab: Dashboard, page: str, key: str, values: list[Any]) -> list[float]:
    """Time the change of one setting to each of these values, on one page."""
    lab.open(page)
    times = []
    for value in sized(values, values[:1]):
        time.sleep(0.7)
        times.append(lab.page.evaluate(_CHANGE, {key: value}))
        lab.settled()
    return times


def _starts(browser: Any, server: Server) -> Times:
    """Time the first page of a server that is started anew each time."""
    to_result = []
    to_figure = []
    for _ in range(sized(5, 1)):
        lab = Dashboard(browser, server.url)
        started = time.perf_counter()
        with server:
            lab.page.goto(server.url, wait_until="commit")
            lab.page.evaluate(_CHANGE, None)
            to_result.append(time.perf_counter() - started)
            lab.settled()
            to_figure.append(time.perf_counter() - started)
        lab.context.close()
    return {"from starting the server to the first result": to_result, "and to the figure below it": to_figure}


def _settings(browser: Any, server: Server) -> Times:
    """Time changes of settings, on a server that has warmed up."""
    models = ["cfm", "joint-k", "multiplicative", "acfm", "lc-poisson", "cae", "p-one"]
    with server:
        lab = Dashboard(browser, server.url)
        time.sleep(sized(15, 0))
        return {
            "another model, Fit page": _changes(lab, "fit", "model", models),
            "another model, Forecast page": _changes(lab, "forecast", "model", models),
            "another age, Forecast page": _changes(lab, "forecast", "at_age", [40, 50, 60, 70, 80]),
            "the usual eight models validated": _changes(lab, "validation", "train", [9, 10, 11, 12, 13]),
            "the first ARIMA after a start": _changes(lab, "forecast?model=additive", "kt", ["auto-arima"]),
        }


def _command_seconds(*arguments: str) -> float:
    seconds, _ = timed(lambda: subprocess.run([BIN / "mortality", *arguments], capture_output=True, check=True))
    return seconds


def _table_2() -> Times:
    """Time the males' half of Table 2 in a new process, beside a command that only starts and loads the data."""
    males = ["spain", "--sex", "male", "--json"]
    contest = ["--train", "8", "--horizon", "5", "--kt", "auto-arima", *(f"--model={name}" for name in USUAL_MODELS)]
    start_ups = []
    contests = []
    for _ in range(sized(7, 1)):
        start_up = _command_seconds("fit", *males, "--model=no-change")
        start_ups.append(start_up)
        contests.append(_command_seconds("validate", *males, *contest) - start_up)
    return {"a command's start-up": start_ups, "the males' half of Table 2, beyond that": contests}


def main() -> None:
    with chromium() as browser, tempfile.TemporaryDirectory() as folder:
        server = Server(folder, command=[BIN / "mortality", "serve"], warm_up=True)
        times = _starts(browser, server)
        times |= _settings(browser, server)
    times["`mortality --help`"] = [_command_seconds("--help") for _ in range(5)]
    times |= _table_2()
    header("what", "median", "slowest")
    for what, seconds in times.items():
        row([what, duration(statistics.median(seconds)), duration(max(seconds))])
