"""One person who sends the heaviest requests that the limits allow, all at once and again and again."""

import io
import itertools
import json
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
import requests
from requests.adapters import HTTPAdapter, Retry

import mortality_core as mc
from benchmarks.common import sized
from mortality_core.data.readers.limits import MAX_FILE_BYTES
from tests.support.servers import Client

_POPULATIONS = sized(500, 3)
_LIVES = sized(2_000_000, 300)
_POLICIES = sized(1_000_000, 30)
_RETRIES = sized(8, 1)
_PAGES = sized(("data", "summary", "fit", "forecast", "map", "tables"), ("data",))


def like_a_browser(session: requests.Session) -> requests.Session:
    """Send a request again if the server has just closed the idle connection that it went out on."""
    session.mount("http://", HTTPAdapter(pool_maxsize=50, max_retries=Retry(1, allowed_methods=None)))
    return session


def _csv(frame: pd.DataFrame) -> bytes:
    """Return a table as a file, cut off at the limit on a file's size."""
    content = frame.to_csv(index=False, float_format="%.6g").encode()
    return content[: content.rindex(b"\n", 0, MAX_FILE_BYTES)]


def _records_in_groups() -> bytes:
    frame = mc.simulate_records(sized(12_000, 300)).to_frame()
    chance = np.random.default_rng(0)
    for name, levels in sized({"employer": 30, "area": 10}, {"employer": 2, "area": 2}).items():
        frame[name] = [f"{name} {level}" for level in chance.integers(levels, size=len(frame))]
    return _csv(frame)


class HeavyUser:
    """Making one uploads the inputs that the heavy requests need. `outcomes` counts the answers by their status."""

    def __init__(self, url: str, show: Callable[[requests.Session, str, dict[str, Any]], requests.Response]) -> None:
        self.outcomes: Counter[tuple[str, int]] = Counter()
        self._client = Client(url)
        like_a_browser(self._client.session)
        self._show = show
        simulated = mc.simulate_data(_POPULATIONS, range(1971, 2021), sized(range(101), range(60, 90))).data
        self._table = _csv(simulated.to_frame().drop(columns=["qx", "mx"]))
        self._records = _csv(mc.simulate_records(_LIVES).to_frame())
        self._data = self._client.upload(self._table)["id"]
        grouped = ("groups.csv", _records_in_groups())
        self._grouped = self._client.send("records", grouped, keep=["employer", "area"])["id"]
        self._book = self._client.send("books", ("book.csv", _csv(mc.simulate_book(_POLICIES).to_frame())))["id"]
        self._wide = self._client.finished(self._client.submit(data=self._data, model="lc-svd"))["id"]
        self._seeds = itertools.count()

    def keep_sending(self, end: float) -> None:
        """Send each kind of request from a thread of its own, until this time."""
        senders = [self._upload, self._upload, self._value_a_book, self._backtest, self._browse, self._table_as_json]
        senders += [self._workbook] * _RETRIES + [self._regression] * _RETRIES

        def repeat(send: Callable[[], None]) -> None:
            while time.monotonic() < end:
                send()
                time.sleep(1)

        with ThreadPoolExecutor(len(senders)) as threads:
            running = [threads.submit(repeat, send) for send in senders]
            time.sleep(max(end - time.monotonic(), 0))
            while not all(thread.done() for thread in running):
                for job in self._client("GET", "jobs"):
                    self._client.session.delete(f"{self._client.url}/api/v1/jobs/{job['id']}")
                time.sleep(0.5)
        for thread in running:
            thread.result()

    def _send(self, kind: str, method: str, path: str, **options: Any) -> requests.Response:
        response: requests.Response = self._client.session.request(
            method, f"{self._client.url}/api/v1/{path}", **options
        )
        self.outcomes[kind, response.status_code] += 1
        return response

    def _upload(self) -> None:
        seed = next(self._seeds)
        path, content = ("records", self._records) if seed % 2 else ("datasets", self._table)
        added = self._send("upload", "POST", path, files={"files": (f"{seed}.csv", io.BytesIO(content))})
        if added.ok:
            self._send("delete", "DELETE", f"{path}/{added.json()['id']}")

    def _regression(self) -> None:
        portfolio = {"method": "glm", "by": ["employer", "area"]}
        self._submit("regression", data="usa", model="lc-svd", records=self._grouped, portfolio=portfolio)

    def _backtest(self) -> None:
        contest = {"models": ["acfm", "p-common"], "scheme": "repeated", "repeats": 1500}
        self._submit("backtest", data="spain-simulated", selection={"sex": "male"}, validation=contest)

    def _value_a_book(self) -> None:
        settings = {"pricing": {"date": "2025-12-31"}, "valuation": {"interest": 0.01 + next(self._seeds) / 1e4}}
        study = self._submit("book", data="usa", model="lc-svd", book=self._book, **settings)
        if study.ok:
            self._send("policies", "GET", f"studies/{study.json()['id']}/policies")

    def _submit(self, kind: str, **study: Any) -> requests.Response:
        return self._send(kind, "POST", "studies", data=json.dumps(study))

    def _workbook(self) -> None:
        self._send("workbook", "GET", f"studies/{self._wide}/files/workbook.xlsx")

    def _table_as_json(self) -> None:
        self._send("table", "GET", f"studies/{self._wide}/tables/fit/rates")

    def _browse(self) -> None:
        seed = next(self._seeds)
        settings = {"data": self._data, "model": "lc-svd", "interest_percent": 1 + seed / 100}
        response = self._show(self._client.session, _PAGES[seed % len(_PAGES)], settings)
        self.outcomes["page", response.status_code] += 1
