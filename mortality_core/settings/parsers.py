"""Settings as people type them, on the command line and in the dashboard."""

import re
from datetime import date
from typing import Any

from mortality_core._util.errors import MortalityError
from mortality_core._util.messages import Message


def parse_span(text: str, what: str) -> tuple[int, int]:
    """Read a first and a last number from '55-89', from '65', or from '55-' for everything from 55."""
    match = re.fullmatch(r"\s*(\d{1,4})\s*(?:([-–:+])\s*(\d{1,4})?)?\s*", text)
    if not match:
        raise MortalityError(Message("Give ", what, f" as first-last, such as 55-89 or 1961-2011, not '{text}'."))
    first, dash, last = match.groups()
    if last:
        return int(first), int(last)
    return int(first), 9999 if dash else int(first)


def iso_date(value: object, what: str) -> str | None:
    try:
        return None if value is None else date.fromisoformat(str(value).strip()[:10].replace("/", "-")).isoformat()
    except ValueError:
        raise MortalityError(f"Give {what} as year-month-day, such as 2015-01-01; got '{value}'.") from None


def parse_numbers(text: str, what: str) -> tuple[int, ...]:
    """Read whole numbers from '2020,2021' or '1914-1918, 1940'."""
    spans = [parse_span(part, what) for part in text.split(",") if part.strip()]
    return tuple(number for first, last in spans for number in range(first, last + 1))


def parse_pairs(text: str, separator: str, example: str) -> dict[str, str]:
    pairs = [part.rpartition("=") for part in text.split(separator) if part.strip()]
    if not all(name.strip() for name, _, _ in pairs):
        raise MortalityError(f"Cannot read '{text}'. Write it like this: {example}")
    return {name.strip(): value.strip() for name, _, value in pairs}


def parse_year_weights(text: str) -> dict[int, float]:
    """Read each year's weight from '2020=0,2021=0,2022=0.25' or '2020-2021=0; 2022=25%'."""
    weights: dict[int, float] = {}
    # A comma parts two entries only before a year, so that it can also be a decimal comma.
    for entry in filter(None, (part.strip(", ") for part in re.split(r";|[,\s](?=\d{4}\s*[-–=])", text))):
        match = re.fullmatch(
            r"(\d{1,5})\s*(?:[-–]\s*(\d{1,4})\s*)?=\s*(-?\d*(?:\.\d+|,\d{1,3}|\d)(?:e-\d+)?)\s*(%?)", entry
        )
        if not match or int(match[2] or match[1]) < int(match[1]):
            raise MortalityError(f"Cannot read '{entry}' as a year's weight. Write it like this: 2020-2021=0; 2022=25%")
        weight = round(float(match[3].replace(",", ".")) / (100 if match[4] else 1), 14)
        for year in range(int(match[1]), int(match[2] or match[1]) + 1):
            if weights.setdefault(year, weight) != weight:
                raise MortalityError(f"{year} is given two weights, {weights[year]:g} and {weight:g}. Keep one.")
    return weights


def parse_order(text: str) -> Any:
    """Read an ARIMA's order from '1,1,0', or one for each index from 'K=0,1,0; *=1,0,0'."""
    if "=" in text:
        return {name: parse_order(order) for name, order in parse_pairs(text, ";", "K=0,1,0; *=1,0,0").items()}
    match = re.fullmatch(r"[\s(]*(\d)\s*,\s*(\d)\s*,\s*(\d)[\s)]*", text)
    if not match:
        raise MortalityError(f"An ARIMA order is p,d,q, such as 1,1,0, not '{text}'.")
    return tuple(map(int, match.groups()))


def parse_clusters(text: str) -> Any:
    """Read a number of clusters from '3', or each place's cluster from 'Madrid=1; Galicia=2'."""
    return int(text) if text.strip().isdecimal() else parse_pairs(text, ";", "3, or Madrid=1; Galicia=2")


def as_text(value: Any) -> str:
    """Write an order, clusters, weights or a list of numbers as its parser reads it."""
    if isinstance(value, dict):
        return "; ".join(f"{name}={as_text(item)}" for name, item in value.items())
    return ",".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
