"""The outlines of a country's NUTS 2 regions, from Eurostat's GISCO, in the version of NUTS that fits their codes."""

import json
from dataclasses import replace
from typing import Any

from mortality_core._util.errors import DataError, listing
from mortality_core._util.findings import FindingKind, Severity
from mortality_core.data import nuts
from mortality_core.data.boundaries import Boundaries, read_boundaries
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.sources.client import Client, Wanted
from mortality_core.data.sources.failures import Passing, Refused

TITLE = "the boundaries"
_ADDRESS = "https://gisco-services.ec.europa.eu/distribution/v2/nuts/geojson/NUTS_RG_10M_{version}_4326_LEVL_2.geojson"
_VERSIONS = (2024, 2021, 2016, 2013, 2010)

# It is a note, since it puts no number in doubt. Whoever fetches is warned of it all the same.
NO_BOUNDARIES = FindingKind(
    "no-boundaries",
    Severity.NOTE,
    "Reading",
    "The data were fetched, but the outlines of some or all regions were not.",
)


def _versions(country: str) -> tuple[int, ...]:
    # The United Kingdom is not in NUTS 2024.
    return _VERSIONS[1:] if country == "UK" else _VERSIONS


def usual_address(country: str) -> str:
    return _ADDRESS.format(version=_versions(country)[0])


def with_boundaries(data: MortalityData, country: str, client: Client) -> MortalityData:
    """Return the data with their regions' outlines, or with a note that says where to get those."""
    names = {code: name for name, _, code in data.populations if nuts.is_region_of(country, code)}
    best: Boundaries | None = None
    lacking = set(names)
    reason, address = "no version of NUTS has all these codes", usual_address(country)
    for version in _versions(country):
        wanted = Wanted(TITLE, f"NUTS {version}.geojson", _ADDRESS.format(version=version), _check)
        try:
            document = json.loads(client.get(wanted).content)
            features = _features_of(document, country, names)
            absent = names.keys() - {feature["properties"]["NUTS_ID"] for feature in features}
            if len(absent) < len(lacking):
                content = json.dumps(document | {"features": features}).encode()
                best, lacking = replace(read_boundaries(wanted.name, content), credit=nuts.GISCO_CREDIT), absent
        except (Refused, DataError) as fault:
            client.forget(wanted)
            reason, address = f"GISCO failed: {str(fault).rstrip('.')}", wanted.address
            break
        if not lacking:
            return replace(data, boundaries=best)
    whose = listing(names[code] for code in sorted(lacking)) if best else "the regions"
    note = NO_BOUNDARIES.found(
        f"There are no boundaries for {whose}, since {reason}. You can upload them on the Map page, from {address}"
    )
    return replace(data, boundaries=best, notes=(note, *data.notes))


def _features_of(document: dict[str, Any], country: str, names: dict[str, str]) -> list[dict[str, Any]]:
    """Return the country's areas, each with its code and with the name that the data have for it."""
    features = []
    for feature in document["features"]:
        code = feature["properties"]["NUTS_ID"]
        if nuts.is_region_of(country, code):
            name = names.get(code) or " ".join(str(feature["properties"].get("NAME_LATN", code)).split())
            properties = {"NUTS_ID": code, "name": name}
            features.append({"type": "Feature", "properties": properties, "geometry": feature.get("geometry")})
    return features


def _check(content: bytes) -> None:
    try:
        "".join(feature["properties"]["NUTS_ID"] for feature in json.loads(content)["features"])
    except ValueError:
        raise Passing("its reply was cut short, or is not GeoJSON") from None
    except (KeyError, RecursionError, TypeError):
        raise Refused("its reply has no NUTS regions") from None
