import time
from types import SimpleNamespace

import pytest

from mortality_core.data.sources import client
from tests.support.publishers import Publishers


@pytest.fixture
def publishers(monkeypatch, tmp_path):
    """The services, as the mirror, with an empty cache. Pauses are listed in `pauses`, and only move the clock on."""
    with Publishers(range(2022, 2025)) as publishers:
        pauses = publishers.pauses = []
        clock = SimpleNamespace(time=time.time, monotonic=lambda: time.monotonic() + sum(pauses), sleep=pauses.append)
        monkeypatch.setattr(client, "time", clock)
        monkeypatch.setenv("MORTALITY_MIRROR", publishers.url)
        monkeypatch.setenv("MORTALITY_DATA_DIR", str(tmp_path))
        monkeypatch.delenv("MORTALITY_FETCH", raising=False)
        yield publishers
