"""A known curve among others, written in a random layout, wording, unit and format."""

import csv
import datetime
import io
import random
from typing import NamedTuple

import numpy as np
import pandas as pd

import mortality_core as mc
from tests.support.workbooks import WRITERS

_MATURITIES = [
    list(range(1, 61)),
    list(range(1, 16)),
    [0.25, 0.5, 1, 2, 3, 4, 5, 10, 15, 20, 30, 50],
    [step / 2 for step in range(1, 41)],
    [1, 5, 10, 30],
]
_MATURITY_HEADERS = ["Maturity", "term (years)", "TENOR", "Plazo", "Løbetid", "Okres", "n", "期間", ""]
_RATE_HEADERS = ["Spot", "zero rate", "Yield", "Zinssatz", "Taux", "Rente", "r", "Stopa"]
_TENORS = [("{}Y", "{}M"), ("{} Yr", "{} Mo"), ("{} years", "{} months"), ("{}y", "{} m"), ("Z_{}Y", "Z_{}M")]
_DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", "%Y%m%d", "%B %d, %Y", "%d-%b-%y"]
# The first name of each is the curve that is meant.
_NAMES = [
    ["EUR", "USD", "GBP"],
    ["Euro", "Norway", "Côte d'Ivoire"],
    ["Base", "Shock up", "Shock down"],
    ["EUR no VA", "EUR with VA"],
    ["Spot", "Spread"],
]
_DAYS = [datetime.date(2024, 12, 31), datetime.date(2024, 11, 29), datetime.date(2023, 12, 29)]


class Written(NamedTuple):
    """A file, and the maturities and yearly spot rates of the curve that is meant."""

    source: object
    times: np.ndarray
    spots: np.ndarray


def trusting(source, **answers):
    """Return the curve after every proposal is accepted, and the answers by then."""
    for _ in range(6):
        try:
            return mc.read_curve(source, **answers), answers
        except mc.NeedsAnswer as asked:
            assert asked.option not in answers, asked
            answers[asked.option] = asked.proposal
    raise AssertionError(f"The questions do not end: {answers}")


def random_curve(seed):
    draw = random.Random(seed)
    times = np.array(draw.choice(_MATURITIES), dtype=float)
    short, long = draw.uniform(-0.006, 0.06), draw.uniform(0.012, 0.05)
    spots = long + (short - long) * np.exp(-times / draw.uniform(3, 12))
    is_continuous = draw.random() < 0.2
    scale = draw.choice([1, 1, 100, 100, 10_000])
    titles = [
        [text] for text in draw.sample(["Risk-free rates", "Kurve 7", "Prepared by the actuary"], draw.randrange(3))
    ]
    if is_continuous:
        titles.append([draw.choice(["Continuously compounded", "Compounding: continuous"])])
    if scale == 10_000 or (scale == 100 and draw.random() < 0.5):
        titles.append(["In basis points" if scale == 10_000 else "Rates in %"])

    def numbers(rank):
        """Return the rates of the curve that is meant for 0, and of other curves for 1, 2 and so on."""
        rates = spots + 0.0031 * rank
        return [round(float(rate) * scale, 9) for rate in (np.log1p(rates) if is_continuous else rates)]

    layout = draw.choice([_two_columns, _by_name, _by_date, _long, _beside_factors])
    rows = layout(draw, _labels(draw, times), numbers, times, spots)
    if layout in (_by_name, _by_date, _two_columns) and draw.random() < 0.5:
        rows = [list(row) for row in zip(*rows, strict=True)]
    margin = [""] * draw.choice([0, 0, 1])
    rows = [*titles, *[[]] * draw.randrange(2), *rows, *draw.choice([[], [[], ["Source: a bank"]]])]
    return Written(_saved(draw, [margin + row for row in rows]), times, spots)


def _labels(draw, times):
    if draw.random() < 0.6:
        return [int(time) if time.is_integer() else float(time) for time in times]
    years, months = draw.choice(_TENORS)
    return [years.format(int(time)) if time.is_integer() else months.format(int(12 * time)) for time in times]


def _table(draw, labels, columns, parameters=()):
    names = draw.sample(list(columns), len(columns))
    rows = [[draw.choice(_MATURITY_HEADERS), *names]]
    rows += [[label, *[value] * len(names)] for label, value in parameters]
    return rows + [[label, *(columns[name][row] for name in names)] for row, label in enumerate(labels)]


def _two_columns(draw, labels, numbers, times, spots):
    return _table(draw, labels, {draw.choice(_RATE_HEADERS): numbers(0)})[draw.random() < 0.2 :]


def _by_name(draw, labels, numbers, times, spots):
    columns = {name: numbers(rank) for rank, name in enumerate(draw.choice(_NAMES))}
    return _table(draw, labels, columns, draw.choice([[], [("LLP", 20), ("UFR", 3.3), ("alpha", 0.12)]]))


def _by_date(draw, labels, numbers, times, spots):
    spelling = draw.choice(_DATES)
    return _table(draw, labels, {day.strftime(spelling): numbers(rank) for rank, day in enumerate(_DAYS)})


def _beside_factors(draw, labels, numbers, times, spots):
    factors = (1 + spots) ** -times
    columns = {draw.choice(_RATE_HEADERS): numbers(0), draw.choice(["Discount factor", "DF", "v"]): factors.round(9)}
    return _table(draw, labels, {name: list(map(float, column)) for name, column in columns.items()})


def _long(draw, labels, numbers, times, spots):
    spelling, names = draw.choice(_DATES), draw.choice(_NAMES)
    rows = [
        [day.strftime(spelling), name, label, rate]
        for age, day in enumerate(_DAYS)
        for rank, name in enumerate(names)
        for label, rate in zip(labels, numbers(age + 3 * rank), strict=True)
    ]
    if draw.random() < 0.5:
        rows.sort(key=lambda row: labels.index(row[2]))
    else:
        rows.reverse()
    header = [draw.choice(["Date", "Stichtag"]), "Curve", draw.choice(_MATURITY_HEADERS[:-1]), "Value"]
    order = [*draw.sample(range(3), 3), 3]
    return [[row[column] for column in order] for row in [header, *rows]]


def _saved(draw, rows):
    width = max(map(len, rows))
    rows = [row + [""] * (width - len(row)) for row in rows]
    kind = draw.choice(["text", "text", "text", "xlsx", "frame"])
    if kind == "xlsx":
        return "curve.xlsx", WRITERS["xlsx"]({"About": [["Read me"]], "Rates": rows})
    if kind == "frame":
        return pd.DataFrame(rows)
    separator, mark = draw.choice([(",", "."), (";", ","), ("\t", ","), ("\t", "."), ("|", "."), (",", ",")])
    buffer = io.StringIO()
    for row in rows:
        cells = [str(cell).replace(".", mark) if isinstance(cell, float) else cell for cell in row]
        csv.writer(buffer, delimiter=separator).writerow(cells)
    text = draw.choice([str, str, str.upper, str.lower])(buffer.getvalue())
    return "curve.csv", text.encode(draw.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]), "replace")
