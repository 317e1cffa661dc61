"""Twenty people browse for a minute while two long jobs run. Each sends the callback that a browser sends."""

import random
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any
from urllib.parse import urlencode

import numpy as np
import requests

from benchmarks.common import duration, header, row, sized
from mortality_core.settings.validation import USUAL_MODELS
from tests.support.dashboard import Dashboard, chromium
from tests.support.servers import Client, Server

PEOPLE, SECONDS, PAUSES, WORKERS = sized((20, 60, (2, 6), 4), (2, 1, (0, 1), 1))
_PAGES = ("summary", "data", "fit", "forecast", "validation", "map", "tables")
_CHOICES: dict[str, tuple[Any, ...]] = {
    "model": (*USUAL_MODELS, "lc-poisson", "auto"),
    "sex": ("male", "female"),
    "at_age": tuple(range(40, 95, 5)),
    "measure": ("mse", "mae", "mape"),
    "train": (8, 10, 15),
}


def _browse(url: str, request: dict[str, Any], seed: int) -> list[tuple[float, bool]]:
    """At each step a person opens another page or changes a setting."""
    chance, session, found = random.Random(seed), requests.Session(), []
    page, settings, end = "summary", {}, time.monotonic() + SECONDS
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
        found.append(
            (
                time.perf_counter() - started,
                response.ok and '"Card"' in response.text and "notice error" not in response.text,
            )
        )
    return found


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
        owner, contest = Client(server.url), {"models": ["acfm", "p-common"], "scheme": "repeated", "repeats": 1500}
        jobs = [
            owner.submit(data="spain-simulated", selection={"sex": sex}, validation=contest)
            for sex in ("male", "female")
        ]
        before = [owner.under_way(job)["parts"]["validation"]["done"] for job in jobs]
        with ThreadPoolExecutor(PEOPLE) as people:
            calls = [
                call
                for found in people.map(lambda seed: _browse(server.url, request, seed), range(PEOPLE))
                for call in found
            ]
        after = [owner("GET", f"studies/{job['id']}")["parts"]["validation"] for job in jobs]
    assert all(part["state"] == "running" for part in after), "the jobs must last throughout"
    times = [seconds for seconds, _ in calls]
    header("callbacks", "errors", "median", "95th percentile", "slowest", "fits done by the jobs meanwhile")
    row(
        [
            len(calls),
            sum(not ok for _, ok in calls),
            *map(duration, np.quantile(times, [0.5, 0.95, 1])),
            sum(p["done"] for p in after) - sum(before),
        ]
    )
