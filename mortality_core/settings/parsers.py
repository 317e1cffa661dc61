"""Settings as people type them, on the command line and in the dashboard."""

import re
from datetime import date
from typing import Any

from mortality_core._util.errors import MortalityError


def parse_span(text: str, what: str) -> tuple[int, int]:
    """'55-89', '65', or '55-' for everything from 55."""
    if not (found := re.fullmatch(r"\s*(\d{1,4})\s*(?:([-–:+])\s*(\d{1,4})?)?\s*", text)):
        raise MortalityError(f"Give {what} as first-last, such as 55-89 or 1961-2011, not '{text}'.")
    return int(found[1]), int(found[3] or (9999 if found[2] else found[1]))


def iso_date(value: object, what: str) -> str | None:
    try:
        return None if value is None else date.fromisoformat(str(value).strip()[:10].replace("/", "-")).isoformat()
    except ValueError:
        raise MortalityError(f"Give {what} as year-month-day, such as 2015-01-01; got '{value}'.") from None


def parse_numbers(text: str, what: str) -> tuple[int, ...]:
    """'2020,2021' or '1914-1918, 1940'."""
    spans = [parse_span(part, what) for part in text.split(",") if part.strip()]
    return tuple(number for first, last in spans for number in range(first, last + 1))


def parse_pairs(text: str, separator: str, example: str) -> dict[str, str]:
    pairs = [part.rpartition("=") for part in text.split(separator) if part.strip()]
    if not all(name.strip() for name, _, _ in pairs):
        raise MortalityError(f"Cannot read '{text}'. Write it like this: {example}")
    return {name.strip(): value.strip() for name, _, value in pairs}


def parse_year_weights(text: str) -> dict[int, float]:
    """'2020=0,2021=0,2022=0.25' or '2020-2021=0; 2022=25%'."""
    weights: dict[int, float] = {}
    # A comma parts two entries only before a year, so that it can also be a decimal comma.
    for entry in filter(None, (part.strip(", ") for part in re.split(r";|[,\s](?=\d{4}\s*[-–=])", text))):
        found = re.fullmatch(
            r"(\d{1,5})\s*(?:[-–]\s*(\d{1,4})\s*)?=\s*(-?\d*(?:\.\d+|,\d{1,3}|\d)(?:e-\d+)?)\s*(%?)", entry
        )
        if not found or int(found[2] or found[1]) < int(found[1]):
            raise MortalityError(f"Cannot read '{entry}' as a year's weight. Write it like this: 2020-2021=0; 2022=25%")
        weight = round(float(found[3].replace(",", ".")) / (100 if found[4] else 1), 14)
        for year in range(int(found[1]), int(found[2] or found[1]) + 1):
            if weights.setdefault(year, weight) != weight:
                raise MortalityError(f"{year} is given two weights, {weights[year]:g} and {weight:g}. Keep one.")
    return weights


def parse_order(text: str) -> Any:
    """'1,1,0', or 'K=0,1,0; *=1,0,0' for each index."""
    if "=" in text:
        return {name: parse_order(order) for name, order in parse_pairs(text, ";", "K=0,1,0; *=1,0,0").items()}
    if not (found := re.fullmatch(r"[\s(]*(\d)\s*,\s*(\d)\s*,\s*(\d)[\s)]*", text)):
        raise MortalityError(f"An ARIMA order is p,d,q, such as 1,1,0, not '{text}'.")
    return tuple(map(int, found.groups()))


def parse_clusters(text: str) -> Any:
    """'3', or 'Madrid=1; Galicia=2; ...'."""
    return int(text) if text.strip().isdecimal() else parse_pairs(text, ";", "3, or Madrid=1; Galicia=2")


def as_text(value: Any) -> str:
    """The inverse of the parsers of orders, clusters, weights and lists of numbers."""
    if isinstance(value, dict):
        return "; ".join(f"{name}={as_text(item)}" for name, item in value.items())
    return ",".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
