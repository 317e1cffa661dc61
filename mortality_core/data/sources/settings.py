"""The operator's settings for fetching, from the environment. docs/deployment.md describes each."""

import math
import os
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from mortality_core._util.errors import DataError
from mortality_core.data.bundled import download_folder

SWITCHED_OFF = "Fetching is switched off on this installation (MORTALITY_FETCH)."
_ON = ("", "on", "true", "yes", "1")


class FetchSettings(NamedTuple):
    """`silent_seconds` is how long a service may say nothing, and `most_seconds` how long one file may take in all."""

    mirror: str
    cache: Path
    cache_hours: float
    silent_seconds: float
    most_seconds: float

    @property
    def mirror_host(self) -> str:
        """The mirror as it may be shown, without any password."""
        return urlsplit(self.mirror).netloc.rpartition("@")[2]

    def asked_at(self, address: str) -> str:
        """Return the address to ask: the publisher's own, or its path and query on the mirror."""
        return f"{self.mirror}/{address.split('/', 3)[3]}" if self.mirror else address


def is_switched_on() -> bool:
    """Tell whether fetching is allowed. Any word that is not a yes switches it off, so a typing error sends nothing."""
    return os.environ.get("MORTALITY_FETCH", "").strip().lower() in _ON


def fetch_settings() -> FetchSettings:
    mirror = os.environ.get("MORTALITY_MIRROR", "").strip().rstrip("/")
    if mirror and not _is_an_address(mirror):
        raise DataError("MORTALITY_MIRROR must be an address such as https://mirror.example.org/statistics.")
    return FetchSettings(
        mirror,
        download_folder() / "fetched",
        _number("MORTALITY_FETCH_CACHE_HOURS", 24, least=0),
        _number("MORTALITY_FETCH_TIMEOUT", 120, least=0.1),
        _number("MORTALITY_FETCH_SECONDS", 900, least=0.1),
    )


def _is_an_address(text: str) -> bool:
    try:
        parts = urlsplit(text)
        return parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0 and not parts.query
    except ValueError:
        return False


def _number(name: str, default: float, *, least: float) -> float:
    try:
        number = float(os.environ.get(name) or default)
    except ValueError:
        number = math.nan
    if not least <= number < math.inf:
        raise DataError(f"{name} must be a number of at least {least:g}.")
    return number
