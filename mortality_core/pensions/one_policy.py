"""One policy of a book, for the book's owner: how it is found, and its terms as they were understood.

All of this is personal data. No error here repeats an id.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from mortality_core._util.errors import MortalityError, listing
from mortality_core._util.messages import Message
from mortality_core.pensions.book import Policies
from mortality_core.pensions.contracts import SEXES, Contracts, Life
from mortality_core.pensions.value import Value

_ROW = re.compile(r"row\s+(\d{1,12})(?:\s+of\s+(.+))?", re.IGNORECASE)
_PEOPLE = {"male": "a man", "female": "a woman", "total": "a life"}
_HOW_OFTEN = {
    1: "yearly",
    2: "half-yearly",
    4: "quarterly",
    12: "monthly",
    13: "every four weeks",
    24: "twice a month",
    26: "fortnightly",
    52: "weekly",
}
_WITH_EXTRAS = {
    13: "monthly with an extra payment in December",
    14: "monthly with extra payments in June and December",
}


def one_policy(value: Value, wanted: str | int | None) -> Value:
    """Return the value of the policy with this id, or in this row, as 'row 12'. With neither, it is the largest."""
    policies = value.contracts.policies
    text = "" if wanted is None else str(wanted).strip()
    if not text:
        largest = value.contracts.terms.amount[value.chosen].argmax()
        return replace(value, chosen=value.chosen[[largest]])

    places = ["id", "file", "row"]
    every_row = pd.concat([policies.rows[places], policies.faults[places]], ignore_index=True)
    position = _position_of(text, every_row)
    fault = np.concatenate([value.lines.faults, policies.faults["fault"].to_numpy(dtype=object)])[position]
    if fault:
        raise MortalityError(Message("That policy is left out of the total: ", fault, "."))
    return replace(value, chosen=np.array([position]))


def _position_of(text: str, rows: pd.DataFrame) -> int:
    """Return the position of the one row that this id, or else this place, stands for."""
    is_meant = rows["id"].astype("str") == text
    place = _ROW.fullmatch(text)
    if place and not is_meant.any():
        is_meant = rows["row"] == int(place[1])
        if place[2]:
            is_meant &= rows["file"] == place[2]
    positions = np.flatnonzero(is_meant)
    if not len(positions):
        raise MortalityError("The book has no such policy. Give its id as the file has it, or its row, as 'row 12'.")
    if len(positions) > 1:
        choices = [f"'{place}'" for place in _places(rows, positions)]
        raise MortalityError(f"That stands for {len(positions):,} policies. Give one of {listing(choices)}.")
    return int(positions[0])


def _places(rows: pd.DataFrame, positions: np.ndarray) -> list[str]:
    """Return the places of these rows, as `one_policy` takes them."""
    chosen = rows.iloc[positions]
    if rows["file"].nunique() == 1:
        return [f"row {row}" for row in chosen["row"]]
    return [f"row {row} of {file}" for row, file in zip(chosen["row"], chosen["file"], strict=True)]


def largest_policies(policies: Policies, count: int) -> dict[str, str]:
    """Return the ids of the policies with the largest amounts, by their places. The largest comes first."""
    rows = policies.rows.reset_index(drop=True)
    positions = rows["amount"].nlargest(count).index.to_numpy()
    ids = rows["id"].iloc[positions].astype("str")
    return {place: name or place for place, name in zip(_places(rows, positions), ids, strict=True)}


def how_often(payments: int, *, is_by_calendar: bool) -> str:
    """Say how often so many payments a year are made, as 'quarterly'."""
    if is_by_calendar and payments in _WITH_EXTRAS:
        return _WITH_EXTRAS[payments]
    return _HOW_OFTEN.get(payments, f"{payments} times a year")


def terms_in_words(value: Value) -> str:
    """Return the terms of a value's one policy in a sentence. It is made from the very numbers that are valued."""
    contracts, (p,) = value.contracts, value.chosen
    terms = contracts.terms
    clauses = [_benefit(contracts, p), _span(contracts, p)]
    if terms.guarantee[p] > 0:
        years = _years(terms.guarantee[p])
        clauses.append(
            f"guaranteed for {years} from its start" if terms.start[p] else f"with {years} of guarantee left"
        )
    clauses.append(_increases(contracts, p))
    if not terms.on_two_lives[p] and not terms.is_insurance[p]:
        clauses.append(_reversion(contracts, p))
    sentence = "; ".join(clauses)
    return f"{sentence[0].upper()}{sentence[1:]}."


def _money(amount: float) -> str:
    return f"{amount:,.2f}".removesuffix(".00")


def _years(years: float) -> str:
    number = f"{round(years, 2):g}"
    return "1 year" if number == "1" else f"{number} years"


def _person(life: Life, p: int) -> str:
    return f"{_PEOPLE[SEXES[life.sex[p]]]} aged {round(life.age[p], 2):g}"


def _benefit(contracts: Contracts, p: int) -> str:
    """Say who gets how much, and how often."""
    terms = contracts.terms
    lives = _person(contracts.member, p)
    if terms.on_two_lives[p]:
        lives += f" and {_person(contracts.spouse, p)}"
    payments = int(terms.payments[p])
    often = how_often(payments, is_by_calendar=terms.doubled[p] > 0)
    amount = _money(terms.amount[p])
    if terms.is_insurance[p]:
        death = "the death"
        if terms.on_two_lives[p]:
            death = "the second death" if terms.of_member[p] else "the first death"
        return f"{amount} is paid on {death} of {lives}, with claims settled {often} in arrears"
    gets = "get" if terms.on_two_lives[p] else "gets"
    timing = "in arrears" if terms.in_arrears[p] else "in advance"
    each = f" ({payments} payments of {_money(terms.amount[p] / payments)})" if payments > 1 else ""
    return f"{lives} {gets} {amount} a year{each}, paid {timing}, {often}"


def _span(contracts: Contracts, p: int) -> str:
    """Say when it starts, and how long it runs."""
    terms = contracts.terms
    if terms.term[p] == 0:
        return "its term is over, so nothing more is due"
    start = "from now"
    if terms.start[p]:
        start = f"starting in {_years(terms.start[p])}, at age {round(contracts.member.age[p] + terms.start[p], 2):g}"
    if np.isfinite(terms.term[p]):
        start += f", for at most {_years(terms.term[p])}"
    if terms.on_two_lives[p] and not terms.is_insurance[p]:
        return start + (", while either lives" if terms.of_member[p] else ", while both live")
    return start if np.isfinite(terms.term[p]) else f"{start}, for life"


def _increases(contracts: Contracts, p: int) -> str:
    terms = contracts.terms
    amounts: dict[float, float] = {}
    for amount, rate in zip(terms.tranches[p], terms.indexation[p], strict=True):
        if round(amount, 2):
            amounts[rate] = amounts.get(rate, 0) + amount
    in_deferment = ", before its start too" if terms.start[p] >= 1 and any(amounts) else ""
    if len(amounts) > 1:
        parts = [f"{_money(amount)} {_rising(rate)}" for rate, amount in amounts.items()]
        return f"{', '.join(parts[:-1])} and {parts[-1]}{in_deferment}"
    return _rising(next(iter(amounts), 0)) + in_deferment


def _rising(rate: float) -> str:
    if not rate:
        return "level"
    direction = "rising" if rate > 0 else "falling"
    return f"{direction} {100 * abs(rate):.4g}% a year"


def _reversion(contracts: Contracts, p: int) -> str:
    share = contracts.terms.of_spouse[p]
    if not share:
        return "with nothing for a spouse"
    return f"with {100 * share:.4g}% for a surviving spouse, {_person(contracts.spouse, p)}"
