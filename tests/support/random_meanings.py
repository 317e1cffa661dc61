"""A known table, written with a random measure, unit, wording, witness, kind of year and age basis."""

import io
import random
from typing import NamedTuple

import numpy as np
import openpyxl

AGES = np.arange(111)
# What rates are called. The last of each list are words that the reader must not know.
Q_WORDS = ["qx", "Probability of death", "Risk of death", "Chance of dying", "Riesgo de fallecer", "Zork", "Kuolo"]
M_WORDS = ["mx", "Central death rate", "Death rate", "Taux de mortalité", "Blick", "Wug"]
# An actuary's names for q. Her table ends in 1.
LOOSE_Q_WORDS = ["Death rate", "Taux de mortalité", "Mortality rate", "Tasa de mortalidad", "Sterberate"]
WITNESS_WORDS = {
    "lx": [["lx"], ["Survivors"], ["Fep"]],
    "ex": [["ex"], ["Life expectancy"], ["Toma"]],
    "counts": [["Deaths", "Exposure"], ["Observed (dx)", "Mean (px)"], ["Gazz", "Dax"]],
}
BASIS_WORDS = {
    "exact": ["Age", "Exact age", "Âge révolu", "x"],
    "nearest": ["Age nearest birthday", "ANB"],
    "last": ["Age (ALB)", "Age last birthday at the policy anniversary"],
    "reached": ["Âge atteint dans l'année", "Age reached during the year", "Alter (Geburtsjahrmethode)"],
}
STARTS = {"exact": 0.0, "nearest": 0.0, "last": 0.5, "reached": -0.5}


def true_q(age, year=2019, start=0.0):
    """Return Makeham's q over the year of age from `age + start`, with a fall of 1.2% a calendar year."""
    lower, upper = np.maximum(age + start, 0), age + start + 1
    hazard = 3e-4 * (upper - lower) + 2.2e-5 * (np.exp(0.097 * upper) - np.exp(0.097 * lower)) / 0.097
    return -np.expm1(-hazard * 0.988 ** (np.asarray(year) - 2019.0))


def witness_columns(kind, q):
    """Return the lx, the ex, or the deaths and the exposure, that go with these q."""
    lx = 1e5 * np.cumprod([1, *(1 - q[:-1])])
    if kind == "lx":
        return [lx.round(2)]
    if kind == "ex":
        return [(lx[::-1].cumsum()[::-1] / lx - 0.5).round(2)]
    exposure = (30_000 + 4 * lx * (1.5 + np.sin(np.arange(len(q))))).round()
    return [(exposure * q / (1 - q / 2)).round(), exposure]


def workbook(sheets, name="file.xlsx"):
    book, buffer = openpyxl.Workbook(write_only=True), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return name, buffer.getvalue()


def text_file(rows, name="file.csv"):
    return name, "\n".join(";".join("" if cell is None else str(cell) for cell in row) for row in rows).encode()


def rows_of(titles, columns):
    """Return the titles, the header and the rows of a table, from (name, values) pairs."""
    names, values = zip(*columns, strict=True)
    return [
        *([title] for title in titles),
        list(names),
        *map(list, zip(*(np.asarray(column).tolist() for column in values), strict=True)),
    ]


class Written(NamedTuple):
    """A file, and whether it holds enough for every proposal to be right. If not, a question must still come."""

    file: tuple[str, bytes]
    is_decidable: bool
    about: str


def random_schedule(seed):
    """Return the table of 2019, perhaps with a witness beside it or on another sheet."""
    rng = random.Random(seed)
    measure, per = rng.choice("qqm"), rng.choice([1, 1, 1000, 100_000])
    witness = rng.choice([None, None, "lx", "ex", "counts"])
    basis = rng.choice(list(STARTS)) if measure == "q" and witness != "counts" else "exact"
    is_closed = measure == "q" and rng.random() < 0.5
    ages = AGES[rng.choice([0, 0, 40]) : 111 if is_closed else 101]
    q = true_q(ages, start=STARTS[basis])
    values = (q if measure == "q" else q / (1 - q / 2)).round(8)
    if is_closed:
        values[-1] = 1
    words = Q_WORDS + LOOSE_Q_WORDS * bool(is_closed or witness) if measure == "q" else M_WORDS
    # A witness also shows up a header that is wrong.
    word = rng.choice(words + (["mx" if measure == "q" else "qx"] if witness == "lx" else []))
    word += "" if per == 1 else rng.choice(["", f" per {per}"])
    titles = ["Males 2019", *rng.choice([[], ["Units: Deaths per 1000 inhabitants"] * (per == 1000)])]
    if not witness and rng.random() < 0.5:
        titles, word = [word, *titles], "Value"

    age_column = (rng.choice(BASIS_WORDS[basis]), ages)
    columns = [age_column, (word, (values * per).round(8))]
    if not witness:
        file = text_file(rows_of(titles, columns))
    else:
        others = list(zip(rng.choice(WITNESS_WORDS[witness]), witness_columns(witness, q), strict=True))
        if witness != "counts" and rng.random() < 0.3:
            sheets = {"Sheet1": rows_of(titles, columns), "Sheet2": rows_of(titles[:1], [age_column, *others])}
            file = workbook(sheets)
        else:
            file = text_file(rows_of(titles, [*columns, *others]))
    about = f"seed {seed}: {measure} per {per} as {word!r}, {titles}, ages {age_column[0]!r}, witness {witness}"
    return Written(file, bool(witness or is_closed), about)


def random_surface(seed):
    """Return a matrix by calendar year or by year of birth, which has a sign of its kind in its words or its values."""
    rng = random.Random(seed)
    sign = rng.choice(["none", "period", "words", "hint", "triangle", "shock", "twin", "early"])
    by_birth = sign not in ("none", "period")
    first = 1900 if sign == "early" else 1945 if by_birth else 2005
    years, ages = np.arange(first, 1961 if by_birth else 2021), AGES[:101]
    calendar = years + ages[:, None] * by_birth
    q = true_q(ages[:, None], calendar)
    if sign == "shock":
        q = q * np.where(np.isin(calendar, [1976, 1990, 2003, 2015]), 1.1, 1)
    measure = "lx" if rng.random() < 0.4 and sign != "twin" else "qx"
    values = 1e5 * np.cumprod(np.vstack([np.ones(len(years)), 1 - q[:-1]]), axis=0) if measure == "lx" else q
    values = values.round(8).astype(object)
    if sign == "triangle":
        values[calendar < 1996] = rng.choice([None, 0 if measure == "lx" else None])
    title = {
        "period": "Period table",
        "words": rng.choice(["By year of birth", "Par année de naissance", "Nach Geburtsjahrgang"]),
        "hint": rng.choice(["Cohort table", "Table par génération", "Kohortentafel"]),
    }.get(sign, "Vex")
    rows = rows_of([f"{title}, {measure}, males"], [("Age", ages), *zip(years.tolist(), values.T, strict=True)])
    file = text_file(rows)
    if sign == "twin":
        period = [(year, true_q(ages, year).round(8)) for year in range(2005, 2021)]
        file = workbook({"Wug": rows, "Dax": rows_of(["Vex, qx, males"], [("Age", ages), *period])})
    return Written(file, True, f"seed {seed}: {measure}, {sign}, {title}")
