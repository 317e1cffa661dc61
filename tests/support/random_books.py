"""A known book, written in a random layout and wording. Many of the words are in no vocabulary of the reader."""

import csv
import io
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

import mortality_core as mc

# For each column: headers that say what it is, and then headers that the reader cannot know.
_HEADERS = {
    "id": (["Policy No", "id", "Póliza"], ["Tunnus", "Azonosító"]),
    "sex": (["Sex", "gender", "Geschlecht"], ["Jinsia", "Kasarian"]),
    "birth": (["DOB", "Date of Birth", "fecha_nacimiento"], ["Kuzaliwa", "Ganwyd"]),
    "frequency": (["Frequency", "Payment Frequency", "Zahlweise"], ["Marudio", "Amlder"]),
    "start_age": (["NRA", "Retirement age"], ["Kustaafu", "Ymddeol"]),
    "status": (["Status", "Member status"], ["Hali", "Cyflwr"]),
    "indexation": (["Escalation", "Pension increase"], ["Nyongeza", "Codiad"]),
    "indexation_2": (["Second escalation"], ["Nyongeza pili", "Ail godiad"]),
    "spouse_birth": (["Spouse DOB", "Partner date of birth"], ["Mwenza", "Priod"]),
    "reversion": (["Reversion", "Spouse %"], ["Sehemu", "Cyfran"]),
    "guarantee": (["Guarantee period", "Years certain"], ["Dhamana", "Gwarant"]),
    "purchase": (["Purchase Date", "Commencement date"], ["Ilinunuliwa", "Prynwyd"]),
    "total": (["Total"], ["Jumla", "Cyfanswm"]),
    "name": (["Surname"], ["Jina"]),
    "postcode": (["Postcode"], ["Anwani"]),
    "salary": (["Final salary"], ["Mshahara"]),
}
_AMOUNT_HEADERS = {
    "year": (["Annual pension", "Pension p.a.", "Jahresrente", "Pension"], ["Pensheni", "Blwydd-dal"]),
    "payment": (["Payment Amount", "Instalment", "Pension per payment", "Amount"], ["Malipo", "Taliad"]),
    "month": (["Monthly pension", "Pensión mensual", "Monatsrente"], ["Mwezi"]),
}
_FREQUENCIES = [
    {12: "12", 4: "4", 1: "1"},
    {12: "Monthly", 4: "Quarterly", 1: "Annually"},
    {12: "M", 4: "Q", 1: "A"},
    {12: "every month", 4: "3 monthly", 1: "once a year"},
    {12: "mensual", 4: "trimestral", 1: "anual"},
]
_STATUSES = [("In payment", "Deferred"), ("Pensioner", "Preserved"), ("P", "D"), ("Analipwa", "Anasubiri")]
_DATES = ["%Y-%m-%d", "%d/%m/%Y", "%d.%m.%Y", "%d %b %Y", "%Y%m%d"]
_RATES = ["{:g}%", "{:g} %", "{:g}% fixed", "fraction"]


class KnownBook(NamedTuple):
    """A file, and the terms that it holds. `is_plain` says that every header and label says what it is."""

    file: tuple[str, bytes]
    terms: pd.DataFrame
    is_plain: bool


def _terms(random: np.random.Generator) -> pd.DataFrame:
    """Return a book of pensioners, with some of the further terms. Its dates follow today's, as a real one's do."""
    count = int(random.choice([4, 12, 40]))
    today = pd.Timestamp(date.today())

    def days(years):
        return pd.to_timedelta(np.round(365.25 * years), "D")

    has_deferred = random.random() < 0.4
    is_deferred = has_deferred & (np.arange(count) % 4 == 3)
    age = np.where(is_deferred, random.uniform(38, 49, count), random.uniform(69, 92, count))
    terms = pd.DataFrame({"sex": np.resize(["male", "female"], count), "birth": today - days(age)})
    # One day of the month beyond the twelfth settles the order of day and month.
    terms.loc[0, "birth"] = terms.loc[0, "birth"].replace(day=25)
    terms["frequency"] = np.resize([12, 12, 4, 12, 1] if random.random() < 0.5 else [12], count)
    terms["amount"] = 12 * np.round(random.lognormal(6.7, 0.5, count), 2)
    if has_deferred:
        terms["status"] = np.where(is_deferred, "deferred", "in-payment")
        terms["start_age"] = random.choice([60, 65], count)
    if random.random() < 0.6:
        terms["indexation"] = np.resize([0.03, 0, 0.025], count)
    if random.random() < 0.3:
        terms["amount_2"] = 12 * np.round(random.lognormal(6, 0.5, count), 2)
        if "indexation" in terms:
            terms["indexation_2"] = np.resize([0.05, 0.015, 0], count)
    if random.random() < 0.4:
        is_married = np.arange(count) % 3 != 1
        terms["spouse_birth"] = (terms["birth"] + days(random.uniform(-4, 6, count))).where(is_married)
        terms["reversion"] = np.where(is_married, random.choice([0.5, 0.6], count), 0)
    if random.random() < 0.3 and not has_deferred:
        terms["guarantee"] = np.resize([10, 0, 5], count)
        terms["purchase"] = terms["birth"] + days(random.uniform(60, 67, count))
    return terms


def known_book(seed: int) -> KnownBook:
    """Return a random book, written in a random way."""
    random = np.random.default_rng(seed)
    terms = _terms(random)
    count = len(terms)

    def one_of(options):
        return options[random.integers(len(options))]

    unknown_share = one_of([0, 0, 0.3, 1])
    separator = one_of([",", ";", "\t"])
    mark = "," if separator == ";" else "."
    period, dates, rates = one_of(["year", "year", "payment", "month"]), one_of(_DATES), one_of(_RATES)
    per_year = {"year": 1, "month": 12, "payment": terms["frequency"]}[period]
    statuses = one_of(_STATUSES)

    def as_money(amounts):
        return [f"{amount:.2f}".replace(".", mark) for amount in amounts]

    def as_rate(rate, spelling):
        if spelling == "fraction":
            return f"{rate:g}".replace(".", mark)
        return "Nil" if rate == 0 and "fixed" in spelling else spelling.format(100 * rate).replace(".", mark)

    cells = {"id": [f"A{number}" for number in range(count)]}
    for name, values in terms.items():
        if name.startswith("amount"):
            cells[name] = as_money(values / per_year)
        elif name.startswith("indexation"):
            cells[name] = [as_rate(rate, rates) for rate in values]
        elif name in ("birth", "spouse_birth", "purchase"):
            cells[name] = values.dt.strftime(dates).fillna("").tolist()
        else:
            cells[name] = values.astype("str").tolist()
    cells["sex"] = np.resize(one_of([("M", "F"), ("Male", "Female"), ("hombre", "mujer")]), count).tolist()
    cells["frequency"] = terms["frequency"].map(one_of(_FREQUENCIES)).tolist()
    if "reversion" in terms:
        cells["reversion"] = [as_rate(share, "{:g}%") for share in terms["reversion"]]
    if "status" in terms:
        cells["status"] = np.where(terms["status"] == "deferred", statuses[1], statuses[0]).tolist()
    if "amount_2" in terms and random.random() < 0.5:
        cells["total"] = as_money((terms["amount"] + terms["amount_2"]) / per_year)
    strangers = {
        "name": [f"Zyx{chr(97 + number % 26)}{chr(97 + number // 26)}" for number in range(count)],
        "postcode": [f"SW{number} 1AA" for number in range(count)],
        "salary": as_money(random.lognormal(10.4, 0.3, count)),
    }
    cells |= {name: values for name, values in strangers.items() if random.random() < 0.25}

    options = _HEADERS | dict.fromkeys(("amount", "amount_2"), _AMOUNT_HEADERS[period])
    headers = {name: one_of(options[name][random.random() < unknown_share]) for name in cells}
    if "amount_2" in terms:
        headers["amount"], headers["amount_2"] = f"{headers['amount']} pre 97", f"{headers['amount']} post 97"
    # Files put the member before the spouse, and tranches and their increases in one order.
    movable = [name for name in cells if name not in ("id", "spouse_birth", "amount_2", "indexation_2")]
    order = ["id", *random.permutation(movable), *(name for name in cells if name not in ("id", *movable))]
    lines = [[headers[name] for name in order], *zip(*(cells[name] for name in order), strict=True)]
    if random.random() < 0.2:
        sums = {name: as_money([(terms[name] / per_year).sum()])[0] for name in terms if name.startswith("amount")}
        lines.append(["Total", *(sums.get(name, "") for name in order[1:])])
    if random.random() < 0.2:
        lines.insert(0, ["Scheme data"])
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(lines)

    says_its_period = headers["amount"].removesuffix(" pre 97") not in ("Pension", "Amount", "Payment Amount")
    is_plain = (
        unknown_share == 0 and says_its_period and "salary" not in cells and "Instalment" not in headers["amount"]
    )
    is_plain &= "status" not in terms or statuses in _STATUSES[:2]
    return KnownBook(("book.csv", text.getvalue().encode(one_of(["utf-8", "utf-8-sig", "utf-16"]))), terms, is_plain)


def trusting(*sources, **answers) -> tuple[mc.Book, list[str]]:
    """Read a book and accept every proposal. Return it, and the answers that were asked for."""
    asked = []
    for _ in range(10):
        try:
            return mc.read_book(*sources, **answers), asked
        except mc.NeedsAnswer as question:
            asked.append(question.option)
            answers[question.option] = question.proposal
    raise AssertionError(f"The questions do not end: {asked}")


def misread_terms(book: mc.Book, terms: pd.DataFrame) -> list[str]:
    """Return the names of the terms that a book does not have as they were written."""
    frame = book.to_frame()
    if len(frame) != len(terms):
        return ["rows"]
    frame = frame.rename(columns={"birth_date": "birth", "spouse_birth_date": "spouse_birth", "of_which_2": "amount_2"})
    frame = frame.rename(columns={"purchase_date": "purchase", "start_date": "purchase", "annual_amount": "amount"})
    expected = terms.assign(amount=terms["amount"] + terms.get("amount_2", 0))
    if "indexation_2" not in terms:
        expected = expected.drop(columns="amount_2", errors="ignore")
    optional = ("indexation", "reversion", "guarantee", "start_age", "purchase", "spouse_birth", "amount_2", "status")
    misread = [name for name in optional if name in frame and name not in expected]
    for name, values in expected.items():
        if name not in frame:
            misread.append(name)
        elif pd.api.types.is_numeric_dtype(values):
            misread += [] if np.allclose(frame[name], values) else [name]
        elif frame[name].astype("str").fillna("").tolist() != values.astype("str").fillna("").tolist():
            misread.append(name)
    return misread
