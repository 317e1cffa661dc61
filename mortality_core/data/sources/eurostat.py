"""Eurostat: deaths and population by single age, of a country or of its NUTS 2 regions, from its Statistics API."""

import json
from contextlib import suppress
from dataclasses import replace
from typing import Any
from urllib.parse import urlencode

from mortality_core._util.errors import DataError, unknown
from mortality_core._util.findings import FindingKind, Severity
from mortality_core.data import nuts
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.names import plain
from mortality_core.data.readers.formats.eurostat import codes_of, cube_in
from mortality_core.data.sources import gisco
from mortality_core.data.sources.client import Client, Wanted
from mortality_core.data.sources.failures import NotReady, Passing, Refused
from mortality_core.data.sources.source import Level, Offer, Source

_API = "https://ec.europa.eu/eurostat/api/dissemination/statistics/1.0/data"
_NATIONAL = {"the deaths": "demo_magec", "the population": "demo_pjan"}
_REGIONAL = {"the deaths": "demo_r_magec", "the population": "demo_r_d2jan"}
# Eurostat's codes differ from ISO's for two countries.
_ALIASES = {"gr": "EL", "gb": "UK", "turkey": "TR", "czech republic": "CZ", "the netherlands": "NL"}
# The service's code for "try later" opens the label of a fault. Its status, 413, is also that of a final refusal.
_TRY_LATER = "ASYNCHRONOUS_RESPONSE"
_LONGEST_FAULT = 10_000

NO_REGIONS = FindingKind(
    "no-regions", Severity.NOTE, "Reading", "Regions were asked of Eurostat, and it has only the country as a whole."
)


def _offers() -> tuple[Offer, ...]:
    offers = []
    for code, country in nuts.COUNTRIES.items():
        offers.append(Offer("eurostat", code, "nation", country.name))
        if country.regions:
            offers.append(Offer("eurostat", code, "regions", f"{country.name}, regions"))
    return tuple(offers)


def _offer_for(country: str | None, level: Level) -> Offer:
    if level == "provinces":
        raise DataError("Eurostat has single ages for NUTS 2 regions, and for nothing smaller. Ask for the regions.")
    if not country:
        raise DataError(f"Eurostat needs a country. Choose from: {', '.join(sorted(nuts.COUNTRIES))}.")
    codes = {plain(text): code for code, known in nuts.COUNTRIES.items() for text in (code, known.name)} | _ALIASES
    if plain(country) not in codes:
        choices = sorted(nuts.COUNTRIES) if len(country) < 4 else [known.name for known in nuts.COUNTRIES.values()]
        raise DataError(unknown("country", country[:60], choices))
    code = codes[plain(country)]
    name = nuts.COUNTRIES[code].name
    return Offer("eurostat", code, level, f"{name}, regions" if _has_regions(code, level) else name)


def _has_regions(country: str, level: Level) -> bool:
    return level == "regions" and bool(nuts.COUNTRIES[country].regions)


def _tables_of(offer: Offer) -> dict[str, str]:
    return _REGIONAL if _has_regions(offer.country, offer.level) else _NATIONAL


def _address(table: str, **filters: Any) -> str:
    return f"{_API}/{table}?{urlencode({'format': 'JSON', 'lang': 'EN', **filters}, doseq=True)}"


def _files(offer: Offer, client: Client | None) -> list[Wanted]:
    """Return the two tables. The largest country has under 400,000 cells in each, well within the service's limit."""
    places = [offer.country, nuts.WHOLE_GERMANY] if offer.country == "DE" else [offer.country]
    if _has_regions(offer.country, offer.level):
        # The service passes over a code that it does not have.
        places += sorted(
            nuts.known_regions(offer.country) | (_listed_regions(offer.country, client) if client else set())
        )
    return [
        Wanted(title, f"{table}.json", _address(table, sex=["M", "F"], geo=places), _check_counts, _explain)
        for title, table in _tables_of(offer).items()
    ]


def _listed_regions(country: str, client: Client) -> set[str]:
    """Return the country's codes as the service has them today, which a later version of NUTS may have added to."""
    address = _address(_REGIONAL["the population"], sex="T", age="TOTAL", geoLevel="nuts2")
    reply = client.get(Wanted("the list of regions", "regions.json", address, _check_list, _explain))
    return {code for code in codes_of(json.loads(reply.content), "geo") if nuts.is_region_of(country, code)}


def _explain(content: bytes) -> None:
    """Raise the service's own fault, which it sends as an 'error' or a 'warning', alone or in a list."""
    labels = []
    if len(content) < _LONGEST_FAULT:
        with suppress(AttributeError, KeyError, RecursionError, TypeError, ValueError):
            document = json.loads(content)
            faults = document.get("error") or document["warning"]
            labels = [str(fault["label"]) for fault in (faults if isinstance(faults, list) else [faults])]
    if any(label.startswith(_TRY_LATER) for label in labels):
        raise NotReady("it is still preparing the file")
    if labels:
        raise Refused(f"it answered “{' '.join(labels[0].split())[:300]}”")


def _document(content: bytes) -> dict[str, Any]:
    try:
        document = json.loads(content)
    except (RecursionError, ValueError):
        if content.lstrip().startswith(b"{"):
            raise Passing("its reply was cut short") from None
        document = None
    if not isinstance(document, dict) or "value" not in document:
        raise Refused("its reply is not JSON-stat")
    if not document["value"]:
        raise Refused("it has no figures there")
    return document


def _check_list(content: bytes) -> None:
    try:
        "".join(codes_of(_document(content), "geo"))
    except (KeyError, TypeError):
        raise Refused("its reply names no regions") from None


def _check_counts(content: bytes) -> None:
    if cube_in(_document(content)) is None:
        raise Refused("its reply is not a table of counts by single age")


def _completed(data: MortalityData, offer: Offer, client: Client) -> MortalityData:
    if offer.level == "nation":
        return data
    if any(nuts.is_region_of(offer.country, population.code) for population in data.populations):
        return gisco.with_boundaries(data, offer.country, client)
    name = nuts.COUNTRIES[offer.country].name
    note = NO_REGIONS.found(f"Eurostat's tables by single age do not divide {name}, so these data are the country's.")
    return replace(data, notes=(note, *data.notes))


def _further_addresses(offer: Offer) -> dict[str, str]:
    return {gisco.TITLE: gisco.usual_address(offer.country)} if _has_regions(offer.country, offer.level) else {}


SOURCE = Source(
    "eurostat",
    "Eurostat",
    _offers(),
    _offer_for,
    lambda offer: " and ".join(_tables_of(offer).values()),
    _files,
    _completed,
    _further_addresses,
)
