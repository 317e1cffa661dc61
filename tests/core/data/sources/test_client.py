"""Downloading: faults that pass and faults that stay, the cache, the mirror, the proxy and the switch."""

import gzip
import threading
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

import mortality_core as mc
from mortality_core.data import spain
from mortality_core.data.readers import limits
from mortality_core.data.sources import cache, client
from mortality_core.data.sources.failures import FetchError, SwitchedOff
from tests.support.findings import codes
from tests.support.publishers import TRY_LATER, Fault, at, ine_csv
from tests.support.servers import free_port

DEATHS = "https://ec.europa.eu/eurostat/api/dissemination/statistics/1.0/data/demo_magec?format=JSON&lang=EN&sex=M&sex=F&geo=IT"
TOO_BIG = {"status": 413, "id": 413, "label": "EXTRACTION_TOO_BIG: The requested extraction is too big"}


def italy(**options):
    return mc.fetch("eurostat", "IT", **options)


def failure(fetch=italy):
    with pytest.raises(FetchError) as caught:
        fetch()
    return caught.value


def is_right(data, publishers):
    return (data.deaths[:, -1] == publishers.places["IT"].deaths[:, at(2024), :101]).all()


@pytest.mark.parametrize(
    "fault",
    [
        Fault(status=503, body=b"<html>Busy</html>"),
        Fault(status=429, body=b""),
        Fault(status=500, body={"error": [{"status": 500, "id": 500, "label": "Internal error"}]}),
        Fault(status=413, body={"error": [TRY_LATER]}),
        Fault(body={"warning": TRY_LATER}),
        Fault(status=202, body=b""),
        Fault(body=b""),
        Fault(keep=5000),
        Fault(keep=5000, states_length=False),
        Fault(body=gzip.compress(b"{" * 5000)[:-20], headers={"Content-Encoding": "gzip"}),
        Fault(body=b"not packed", headers={"Content-Encoding": "gzip"}),
        Fault(status=503, body=b"", headers={"Retry-After": "soon"}),
    ],
)
def test_a_fault_that_passes_is_tried_again(publishers, fault):
    publishers.faults += [fault, fault]
    assert is_right(italy(), publishers)
    assert publishers.pauses == [1, 2] and len(publishers.asked) == 4


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        (Fault(status=404, body=b"<html>Gone</html>"), "404 Not Found"),
        (Fault(status=407, body=b""), "407 Proxy Authentication Required"),
        (Fault(status=413, body={"error": [TOO_BIG]}), "EXTRACTION_TOO_BIG"),
        (Fault(status=400, body={"error": {"status": "400", "label": "No results found"}}), "No results found"),
        (Fault(body=b"\n<!DOCTYPE html><title>Sign in</title>"), "a web page"),
        (Fault(body=b"a,b\n1,2\n"), "not JSON-stat"),
        (Fault(body={"value": {}, "size": [1, 0]}), "no figures"),
        (Fault(body={"value": {"0": 1}}), "single age"),
        (Fault(body=b"x", headers={"Content-Length": 2**30}), "100 MB"),
    ],
)
def test_a_fault_that_stays_is_reported_at_once_with_the_addresses(publishers, fault, said):
    publishers.faults.append(fault)
    error = failure()
    assert said in error.reason and len(publishers.asked) == 1
    assert DEATHS in str(error).split() and DEATHS.replace("magec", "pjan") in str(error).split()
    assert is_right(italy(), publishers), "the fault must not be cached"


def test_attempts_come_to_an_end(publishers):
    publishers.faults += [Fault(status=502, body=b"")] * 9
    assert "502" in failure().reason and publishers.pauses == [1, 2, 4]


def test_try_later_is_followed_for_as_long_as_the_time_allows(publishers, monkeypatch):
    publishers.faults += [Fault(status=413, body={"error": [TRY_LATER]})] * 7
    assert is_right(italy(), publishers) and publishers.pauses == [1, 2, 4, 8, 16, 30, 30]
    monkeypatch.setenv("MORTALITY_FETCH_SECONDS", "200")
    publishers.faults += [Fault(status=413, body={"error": [TRY_LATER]})] * 50
    assert "try again later" in failure(lambda: italy(refresh=True)).reason and len(publishers.faults) > 35


def test_retry_after_is_obeyed_or_passed_on(publishers):
    publishers.faults.append(Fault(status=429, body=b"", headers={"Retry-After": 45}))
    assert is_right(italy(), publishers) and publishers.pauses == [45]
    publishers.faults.append(Fault(status=503, body=b"", headers={"Retry-After": 7200}))
    assert "7,200 s" in failure(lambda: italy(refresh=True)).reason and publishers.pauses == [45]


def test_silence_and_a_closed_port(publishers, monkeypatch):
    monkeypatch.setenv("MORTALITY_FETCH_TIMEOUT", "0.1")
    publishers.faults += [Fault(hold=threading.Event())] * 4
    assert "in time" in failure().reason
    monkeypatch.setenv("MORTALITY_MIRROR", f"http://me:secret@127.0.0.1:{free_port()}")
    error = failure()
    assert "cannot be reached" in error.reason and "secret" not in str(error)


def test_a_reply_is_capped_as_it_is_unpacked(publishers, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 2 * 2**20)
    publishers.faults.append(Fault(body=gzip.compress(b" " * 2**24), headers={"Content-Encoding": "gzip"}))
    assert "2 MB" in failure().reason


def test_ines_table_is_not_taken_in_part(publishers):
    whole = ine_csv(27154, publishers.ine_years)
    for keep in (len(whole) - 4, whole.rindex(b"19 Melilla;Mujeres;De 85")):
        publishers.faults += [Fault("27154", keep=keep, states_length=False)] * 4
        assert "cut short" in failure(lambda: mc.fetch("ine", regions=True)).reason
    publishers.faults.append(Fault("27154", keep=whole.index(b"18 Ceuta"), states_length=False))
    assert "Ceuta, Melilla" in failure(lambda: mc.fetch("ine", regions=True)).reason
    assert len(mc.fetch("ine", regions=True).populations) == 60


def test_the_cache_keeps_the_day_of_the_download(publishers, monkeypatch):
    def set_clock(*moment):
        now = datetime(*moment, tzinfo=UTC).timestamp()
        monkeypatch.setattr(client.time, "time", lambda: now)
        monkeypatch.setattr(cache, "time", SimpleNamespace(time=lambda: now))

    set_clock(2020, 3, 1, 22)
    first = italy()
    publishers.places["IT"].deaths[:, at(2024), [70, 102]] += 100
    set_clock(2020, 3, 2, 9)
    cached = italy()
    assert len(publishers.asked) == 2 and cached.fingerprint == first.fingerprint
    assert cached.source.fetched == "2020-03-01" and cached.name == "Italy, 2020-03-01"
    assert "from-the-cache" in codes(cached.notes) and "from-the-cache" not in codes(first.notes)

    fresh = italy(refresh=True)
    assert fresh.source.fetched == "2020-03-02" and is_right(fresh, publishers)
    assert publishers.headers[-1]["Cache-Control"] == "no-cache"
    set_clock(2020, 3, 3, 10)
    assert italy().source.fetched == "2020-03-03" and len(publishers.asked) == 6


def test_a_cache_that_is_damaged_or_cannot_be_written_is_passed_over(publishers, monkeypatch, tmp_path):
    italy()
    for path in (tmp_path / "fetched").iterdir():
        path.write_bytes(path.read_bytes()[:-30])
    assert is_right(italy(), publishers) and len(publishers.asked) == 4
    (tmp_path / "file").touch()
    monkeypatch.setenv("MORTALITY_DATA_DIR", str(tmp_path / "file"))
    assert is_right(italy(), publishers)


def test_the_environments_proxy_is_used(publishers, monkeypatch):
    mirror = f"http://127.0.0.1:{free_port()}"
    monkeypatch.setenv("MORTALITY_MIRROR", mirror)
    monkeypatch.setenv("http_proxy", publishers.url)
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    assert is_right(italy(), publishers)
    assert all(address.startswith(mirror) for address in publishers.asked)


def test_progress_is_told_and_can_stop_the_fetch(publishers):
    steps = []
    italy(progress=lambda stage, done, total: steps.append((done, total)))
    assert steps == [(0, 3), (1, 3), (2, 3), (3, 3)]

    def stop(stage, done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        italy(progress=stop, refresh=True)
    assert len(publishers.asked) == 3


@pytest.mark.parametrize("word", ["off", "0", "False", "of"])
def test_switched_off_nothing_is_asked(publishers, monkeypatch, word):
    monkeypatch.setenv("MORTALITY_FETCH", word)
    monkeypatch.setenv("MORTALITY_SPAIN_URL", publishers.url)
    monkeypatch.setattr(spain, "find_spain", lambda: None)
    error = failure(lambda: italy(regions=True))
    assert isinstance(error, SwitchedOff) and len(error.addresses) == 3
    with pytest.raises(mc.DataError, match="switched off"):
        spain.download_spain()
    assert publishers.asked == []


@pytest.mark.parametrize(
    ("name", "value"),
    [("MIRROR", "file:///tmp"), ("MIRROR", "http://127.0.0.1:port"), ("FETCH_TIMEOUT", "x"), ("FETCH_SECONDS", "-1")],
)
def test_a_wrong_setting_is_named(publishers, monkeypatch, name, value):
    monkeypatch.setenv(f"MORTALITY_{name}", value)
    with pytest.raises(mc.DataError, match=f"MORTALITY_{name} must"):
        italy()


@pytest.mark.parametrize(
    ("arguments", "options", "said"),
    [
        (["hmd"], {}, "Unknown source"),
        (["eurostat"], {}, "needs a country"),
        (["eurostat", "IT&geo=FR"], {}, "Unknown country"),
        (["eurostat", "Itly"], {}, "Did you mean 'Italy'"),
        (["eurostat", "IT"], {"provinces": True}, "nothing smaller"),
        (["ine", "PT"], {}, "only Spain"),
        (["ine"], {"regions": True, "provinces": True}, "not for both"),
    ],
)
def test_a_wrong_request_is_never_sent(publishers, arguments, options, said):
    with pytest.raises(mc.DataError, match=said):
        mc.fetch(*arguments, **options)
    assert publishers.asked == []
