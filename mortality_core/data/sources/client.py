"""The downloading of one data set's files: with progress, time-outs, further attempts, a cap on size and a cache.

`requests` brings the proxies and the certificates of the environment. urllib3's Retry ends where a reply's body begins,
and here the body is what says "try later" or is cut short, so the attempts are counted here.
"""

import re
import time
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus
from typing import NamedTuple

import requests
import urllib3

from mortality_core._util.parallel import listener
from mortality_core._util.version import __version__
from mortality_core.data.readers import limits
from mortality_core.data.sources.cache import Cache, Reply
from mortality_core.data.sources.failures import NotReady, Passing, Refused
from mortality_core.data.sources.settings import FetchSettings

_ATTEMPTS = 4
_FIRST_PAUSE, _LONGEST_PAUSE = 1.0, 30.0
_CONNECT_SECONDS = 15
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)
_MEGABYTE = 2**20
_WEB_PAGE = re.compile(rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?<(!doctype html|!--|html|head|body|script|meta)", re.I)


class Wanted(NamedTuple):
    """A file to download. `title` is what it holds, as 'the deaths', and `name` is what the reader calls it.

    `check` raises `Refused` unless a reply is such a file, whole. `explain` raises it if a reply of any status is one
    of the service's own refusals.
    """

    title: str
    name: str
    address: str
    check: Callable[[bytes], None]
    explain: Callable[[bytes], None] = lambda content: None


class Client:
    """The downloads of one fetch, whose progress is told in about so many `steps`. `refresh` passes the cache by."""

    def __init__(self, settings: FetchSettings, steps: int, *, refresh: bool) -> None:
        self.settings = settings
        self._cache = Cache(settings.cache, settings.cache_hours)
        self._refresh = refresh
        self._steps = steps
        self._done = 0

    def tell(self, stage: str) -> None:
        """Report the present step. Whoever listens may raise an error, which ends the fetch."""
        progress = listener()
        if progress:
            progress(stage, min(self._done, self._steps - 1), self._steps)

    def finish(self) -> None:
        progress = listener()
        if progress:
            progress("Fetched", self._steps, self._steps)

    def get(self, wanted: Wanted) -> Reply:
        """Return a file from the cache or from its service, or raise `Refused`."""
        address = self.settings.asked_at(wanted.address)
        reply = None if self._refresh else self._cache.get(address)
        if reply is None:
            reply = Reply(self._insisting(wanted, address), time.time())
            self._cache.put(address, reply)
        self._done += 1
        return reply

    def forget(self, wanted: Wanted) -> None:
        """Drop a reply that proved to be of no use, so that the next fetch asks again."""
        self._cache.forget(self.settings.asked_at(wanted.address))

    def _insisting(self, wanted: Wanted, address: str) -> bytes:
        deadline = time.monotonic() + self.settings.most_seconds
        pause = _FIRST_PAUSE
        faults = 0
        while True:
            self.tell(f"Fetching {wanted.title}")
            try:
                return self._attempt(wanted, address, deadline)
            except Passing as fault:
                faults += not isinstance(fault, NotReady)
                wait = max(fault.wait or 0, pause)
                if faults == _ATTEMPTS:
                    raise Refused(f"{fault}, in {_ATTEMPTS} attempts") from None
                if time.monotonic() + wait > deadline:
                    when = f"in {fault.wait:,.0f} s" if fault.wait else "later"
                    raise Refused(f"{fault}; try again {when}") from None
                self.tell(f"Waiting {wait:.0f} s for {wanted.title}, since {fault}")
            time.sleep(wait)
            pause = min(2 * pause, _LONGEST_PAUSE)

    def _attempt(self, wanted: Wanted, address: str, deadline: float) -> bytes:
        silent_seconds = self.settings.silent_seconds
        headers = {"User-Agent": f"mortality-lab/{__version__}", "Accept-Encoding": "gzip"}
        if self._refresh:
            headers["Cache-Control"] = "no-cache"
        timeouts = (min(_CONNECT_SECONDS, silent_seconds), silent_seconds)
        # The libraries' own messages are not passed on, since they may quote a proxy's password.
        try:
            with requests.get(address, headers=headers, timeout=timeouts, stream=True) as response:
                content = self._body(response, wanted, deadline)
        except requests.exceptions.SSLError:
            raise Refused("its certificate is not trusted; REQUESTS_CA_BUNDLE names your company's own") from None
        except requests.exceptions.ProxyError:
            raise Passing("the proxy cannot be reached, or refuses the request") from None
        except (requests.Timeout, urllib3.exceptions.TimeoutError):
            raise Passing("it did not answer in time") from None
        except requests.ConnectionError:
            raise Passing("it cannot be reached") from None
        except requests.TooManyRedirects:
            raise Refused("it redirects without end") from None
        except (OSError, urllib3.exceptions.LocationValueError):
            raise Refused("the request cannot be sent; check the settings of the proxy and its certificate") from None
        except urllib3.exceptions.HTTPError:
            raise Passing("its reply was cut short") from None
        _judge(response, content, wanted)
        return content

    def _body(self, response: requests.Response, wanted: Wanted, deadline: float) -> bytes:
        too_large = Refused(f"its reply is over the limit of {limits.MAX_FILE_BYTES // _MEGABYTE} MB")
        if (response.raw.length_remaining or 0) > limits.MAX_FILE_BYTES:
            raise too_large
        body = bytearray()
        # Each read returns whatever has come, so that a trickle cannot outlast the deadline.
        for piece in iter(lambda: response.raw.read1(_MEGABYTE, decode_content=True), b""):
            megabytes_before = len(body) // _MEGABYTE
            body += piece
            if len(body) > limits.MAX_FILE_BYTES:
                raise too_large
            if time.monotonic() > deadline:
                raise Refused(f"its reply takes longer than {self.settings.most_seconds:,g} s")
            if len(body) // _MEGABYTE > megabytes_before:
                self.tell(f"Fetching {wanted.title}, {len(body) // _MEGABYTE} MB so far")
        return bytes(body)


def _judge(response: requests.Response, content: bytes, wanted: Wanted) -> None:
    """Raise `Refused` unless the reply is the file that was wanted."""
    status = response.status_code
    answered = f"it answered {status}"
    with suppress(ValueError):
        answered += f" {HTTPStatus(status).phrase}"
    try:
        if status in _PASSING_STATUSES:
            raise Passing(answered)
        wanted.explain(content)
        if status == HTTPStatus.ACCEPTED:
            raise NotReady("it is still preparing the file")
    except Passing as fault:
        with suppress(urllib3.exceptions.InvalidHeader, ValueError, OverflowError):
            fault.wait = urllib3.Retry().parse_retry_after(response.headers.get("Retry-After", ""))
        raise
    if status != HTTPStatus.OK:
        raise Refused(answered)
    if _WEB_PAGE.match(content):
        raise Refused("it sent a web page in place of data, as a proxy's login or a notice of maintenance does")
    if not content.strip():
        raise Passing("its reply was empty")
    wanted.check(content)
