"""Twenty people browse for a minute: first alone, and then beside one who sends the heaviest requests.

Each sends the callback that a browser sends, and asks again as a browser does until the numbers are there.
"""

import random
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from itertools import chain
from multiprocessing import get_context
from typing import Any
from urllib.parse import urlencode

import numpy as np
import requests

from benchmarks.common import duration, header, row, sized
from benchmarks.heavy_user import HeavyUser, like_a_browser
from mortality_core.settings.validation import USUAL_MODELS
from tests.support.dashboard import Dashboard, chromium
from tests.support.servers import Server

PEOPLE = sized(20, 2)
SECONDS = sized(60, 1)
# The shortest and the longest pause between a person's steps, in seconds.
PAUSES = sized((2, 6), (0, 1))
WORKERS = sized(4, 1)
_POLL_SECONDS = 0.7
_PAGES = ("summary", "data", "fit", "forecast", "validation", "map", "tables")
_CHOICES: dict[str, tuple[Any, ...]] = {
    "model": (*USUAL_MODELS, "lc-poisson", "auto"),
    "sex": ("male", "female"),
    "at_age": tuple(range(40, 95, 5)),
    "measure": ("mse", "mae", "mape"),
    "train": (8, 10, 15),
}


def _show(
    url: str, request: dict[str, Any], session: requests.Session, page: str, settings: dict[str, Any]
) -> requests.Response:
    path, search, *others = request["inputs"]
    inputs = [path | {"value": f"/{page}"}, search | {"value": f"?{urlencode(settings)}"}, *others]
    return session.post(f"{url}/_dash-update-component", json=request | {"inputs": inputs}, timeout=600)


def _browse(url: str, request: dict[str, Any], seed: int) -> list[tuple[float, bool]]:
    """Act as one person, who opens another page or changes a setting at each step.

    Return the seconds until each step's page was complete, and whether it had cards and no error.
    """
    chance = random.Random(seed)
    session = like_a_browser(requests.Session())
    steps = []
    page = "summary"
    settings = {}
    end = time.monotonic() + SECONDS
    while time.monotonic() < end:
        time.sleep(chance.uniform(*PAUSES))
        if chance.random() < 0.5:
            page = chance.choice(_PAGES)
        else:
            key = chance.choice(list(_CHOICES))
            settings[key] = chance.choice(_CHOICES[key])
        started = time.perf_counter()
        response = _show(url, request, session, page, settings)
        while '"poll":{"disabled":false}' in response.text:
            time.sleep(_POLL_SECONDS)
            response = _show(url, request, session, page, settings)
        seconds = time.perf_counter() - started
        steps.append((seconds, response.ok and '"Card"' in response.text and "notice error" not in response.text))
    return steps


def _check_health(url: str) -> list[float]:
    """Return the seconds that each of five checks a second takes. A new connection may reach any web process."""
    times = []
    end = time.monotonic() + SECONDS
    while time.monotonic() < end:
        started = time.perf_counter()
        requests.get(f"{url}/healthz", timeout=600).raise_for_status()
        times.append(time.perf_counter() - started)
        time.sleep(0.2)
    return times


def _everyone(url: str, request: dict[str, Any]) -> list[tuple[float, bool]]:
    with ThreadPoolExecutor(PEOPLE) as people:
        return list(chain.from_iterable(people.map(partial(_browse, url, request), range(PEOPLE))))


def _measure(*, with_a_heavy_user: bool) -> HeavyUser | None:
    """Print one row, from a server that has been up for a moment, with nothing cached but its opening pages."""
    settings = {"workers": WORKERS, "warm_up": sized(True, False), "request_seconds": ""}
    with tempfile.TemporaryDirectory() as folder, Server(folder, **settings) as server:
        with chromium() as browser:
            lab = Dashboard(browser, server.url)
            with lab.page.expect_request(lambda request: "_dash-update-component" in request.url) as sent:
                lab.open()
            request = sent.value.post_data_json
        assert request
        time.sleep(sized(15, 0))
        heavy = HeavyUser(server.url, partial(_show, server.url, request)) if with_a_heavy_user else None
        # They have processes of their own, so that the heavy user's client does not hold up their clocks.
        with ProcessPoolExecutor(2, get_context("fork")) as others:
            health = others.submit(_check_health, server.url)
            browsing = others.submit(_everyone, server.url, request)
            if heavy:
                heavy.keep_sending(time.monotonic() + SECONDS + PAUSES[1])
            steps = browsing.result()
        assert "ERROR" not in server.log.read_text(), server.log.read_text()[-5000:]
    errors = sum(not succeeded for _, succeeded in steps)
    of_pages = np.quantile([seconds for seconds, _ in steps], [0.5, 0.95, 1])
    of_health = np.quantile(health.result(), [0.5, 0.95, 1])
    row(["a heavy user" if heavy else "nobody", len(steps), errors, *map(duration, [*of_pages, *of_health])])
    return heavy


def main() -> None:
    quantiles = ("median", "95th percentile", "slowest")
    header("beside", "steps", "errors", *quantiles, *(f"`/healthz`, {name}" for name in quantiles))
    for with_a_heavy_user in sized((False, True), (True,)):
        heavy = _measure(with_a_heavy_user=with_a_heavy_user)
        if heavy:
            print("\nThe heavy user's requests. Those that were running at the end were cancelled.\n")
            header("request", "status", "times")
            for (kind, status), times in sorted(heavy.outcomes.items()):
                row([kind, status, times])
