"""Twenty people browse for a minute while two long jobs run. Each sends the callback that a browser sends."""

import random
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import chain
from typing import Any
from urllib.parse import urlencode

import numpy as np
import requests

from benchmarks.common import duration, header, row, sized
from mortality_core.settings.validation import USUAL_MODELS
from tests.support.dashboard import Dashboard, chromium
from tests.support.servers import Client, Server

PEOPLE = sized(20, 2)
SECONDS = sized(60, 1)
# The shortest and the longest pause between a person's steps, in seconds.
PAUSES = sized((2, 6), (0, 1))
WORKERS = sized(4, 1)
_PAGES = ("summary", "data", "fit", "forecast", "validation", "map", "tables")
_CHOICES: dict[str, tuple[Any, ...]] = {
    "model": (*USUAL_MODELS, "lc-poisson", "auto"),
    "sex": ("male", "female"),
    "at_age": tuple(range(40, 95, 5)),
    "measure": ("mse", "mae", "mape"),
    "train": (8, 10, 15),
}


def _browse(url: str, request: dict[str, Any], seed: int) -> list[tuple[float, bool]]:
    """Act as one person, who opens another page or changes a setting at each step.

    Return the seconds that each callback took, and whether it gave cards without an error.
    """
    chance = random.Random(seed)
    session = requests.Session()
    calls = []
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
        path, search, *others = request["inputs"]
        inputs = [path | {"value": f"/{page}"}, search | {"value": f"?{urlencode(settings)}"}, *others]
        started = time.perf_counter()
        response = session.post(f"{url}/_dash-update-component", json=request | {"inputs": inputs}, timeout=60)
        seconds = time.perf_counter() - started
        succeeded = response.ok and '"Card"' in response.text and "notice error" not in response.text
        calls.append((seconds, succeeded))
    return calls


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Server(folder, workers=WORKERS, warm_up=True) as server:
        with chromium() as browser:
            lab = Dashboard(browser, server.url)
            with lab.page.expect_request(lambda request: "_dash-update-component" in request.url) as sent:
                lab.open()
            request = sent.value.post_data_json
        assert request
        # A server that has been up for a moment, with nothing cached but its opening pages.
        time.sleep(sized(10, 0))
        owner = Client(server.url)
        contest = {"models": ["acfm", "p-common"], "scheme": "repeated", "repeats": 1500}
        jobs = [
            owner.submit(data="spain-simulated", selection={"sex": sex}, validation=contest)
            for sex in ("male", "female")
        ]
        before = [owner.under_way(job)["parts"]["validation"]["done"] for job in jobs]
        with ThreadPoolExecutor(PEOPLE) as people:
            by_person = people.map(lambda seed: _browse(server.url, request, seed), range(PEOPLE))
            calls = list(chain.from_iterable(by_person))
        after = [owner("GET", f"studies/{job['id']}")["parts"]["validation"] for job in jobs]
    assert all(part["state"] == "running" for part in after), "the jobs must last throughout"
    times = [seconds for seconds, _ in calls]
    header("callbacks", "errors", "median", "95th percentile", "slowest", "fits done by the jobs meanwhile")
    errors = sum(not succeeded for _, succeeded in calls)
    fits_done = sum(part["done"] for part in after) - sum(before)
    row([len(calls), errors, *map(duration, np.quantile(times, [0.5, 0.95, 1])), fits_done])
