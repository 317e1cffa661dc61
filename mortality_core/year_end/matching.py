"""Two books matched by id: what became of each opening policy, and where each closing one comes from.

See docs/year-end.md#how-the-books-are-matched.
"""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats, Ints
from mortality_core._util.errors import MortalityError
from mortality_core.data.readers.answers import NeedsAnswer
from mortality_core.pensions.book import Policies, counted_policies
from mortality_core.pensions.columns import rows_named
from mortality_core.pensions.contracts import Contracts, Life
from mortality_core.pensions.value import Value
from mortality_core.rows.calendar import YEAR
from mortality_core.year_end.rolling import Period

NEW = -1
# A pension that is within this factor of a reversion may be that reversion.
_ALIKE = 1.15
# Ages that are further apart, in years, are those of two people. A book of whole ages may be off by less.
_SAME_AGE = 0.99


class Fate(StrEnum):
    STAYED = "stayed"
    DIED = "died"
    LEFT = "left"
    # Its term ran out, so it is rightly not in the closing book.
    ENDED = "ended"
    # The closing book has it, in a row that cannot be read or valued.
    LEFT_OUT = "left out"
    VANISHED = "vanished"


@dataclass(frozen=True, eq=False)
class Match:
    """The first four arrays run over the opening policies that were valued, and the others over the closing ones.

    `origin` is a closing policy's position among those opening ones, or NEW. `was_left_out` marks the new ones whose id
    the opening valuation left out.
    """

    fate: np.ndarray
    spouse_died: Bools
    # Which stayers have another sex or age in the closing book.
    is_corrected: Bools
    # Which fates rest on the user's answer on the ids that vanished.
    is_assumed: Bools
    origin: Ints
    was_left_out: Bools

    @property
    def has_successor(self) -> Bools:
        """Which opening policies go on in the closing book, as they were or for a survivor."""
        return np.isin(np.arange(len(self.fate)), self.origin)


def is_one_book(first: Policies, second: Policies) -> bool:
    """Tell whether two books have the same rows in the same order, whatever their files are called."""
    return first is second or first.rows.drop(columns="file").equals(second.rows.drop(columns="file"))


def _plain_ids(ids: pd.Series) -> pd.Series:
    """Return ids without what a spreadsheet changes: capitals, and the zeros before a number."""
    return ids.str.upper().str.replace(r"^0+(?=\d+$)", "", regex=True)


class _Ids:
    """A number for each id of two books. A row with no id has one of its own."""

    def __init__(self, opening: Policies, closing: Policies) -> None:
        columns = [pd.concat([book.rows["id"], book.faults["id"]]).astype("str") for book in (opening, closing)]
        columns.append(pd.Series(list(closing.endings or {}), dtype="str"))
        for book, ids, which in zip((opening, closing), columns, ("opening", "closing"), strict=False):
            if ids.str.fullmatch(r"row \d+").all():
                raise MortalityError(
                    f"The {which} book, {book.name}, has no ids, and two books are matched by id. If a column holds "
                    "them, read the book again and give it the role Id."
                )
        plain = [_plain_ids(ids) for ids in columns]
        if all(ids.nunique() == its_plain.nunique() for ids, its_plain in zip(columns, plain, strict=True)):
            columns = plain
        every = pd.concat(columns).to_numpy(dtype=object)
        numbers = np.where(every == "", len(every) + np.arange(len(every)), pd.factorize(every)[0])
        self.opening, self.closing, ended = np.split(numbers, np.cumsum([len(ids) for ids in columns[:2]]))
        endings = np.array(list((closing.endings or {}).values()))
        self.dead, self.gone = ended[endings == "death"], ended[endings == "gone"]


def _lives(ids: Ints, life: Life, chosen: Ints) -> pd.DataFrame:
    days = np.round(life.age[chosen] * YEAR).astype(np.int64)
    return pd.DataFrame({"id": ids, "sex": life.sex[chosen], "days": days})


def _first_like(wanted: pd.DataFrame, among: pd.DataFrame) -> Ints:
    """Return, for each wanted row, the index of the first row among the others that equals it, or NEW."""
    firsts = among.drop_duplicates().reset_index(names="position")
    return wanted.merge(firsts, how="left")["position"].fillna(NEW).to_numpy(dtype=np.int64, copy=True)


def _numbered(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(number=rows.groupby(list(rows)).cumcount())


def match_books(opening: Value, closing: Value, period: Period, missing: str | None) -> Match:
    """Match the policies. If some ids vanish and `missing` does not say what became of them, ask."""
    old, new = period.rolled, closing.contracts
    ids = _Ids(*_with_ids(opening.contracts.policies, new.policies))
    before = _lives(ids.opening[opening.chosen], old.member, opening.chosen)
    after = _lives(ids.closing[closing.chosen], new.member, closing.chosen)
    if not np.isin(before["id"], [*ids.closing, *ids.dead, *ids.gone]).any():
        raise MortalityError(
            "The two books have no id in common. Check that they are of one scheme, and that the same column has the "
            "role Id in both."
        )

    # The same life under the same id. Several rows of one life are paired in their order.
    origin = _first_like(_numbered(after), _numbered(before))
    origin = np.where(origin == NEW, _first_like(after, before), origin)
    successor = _first_like(before, after)
    is_the_same_life = successor != NEW
    # Another life under the same id, which is a survivor or a correction.
    successor = np.where(is_the_same_life, successor, _first_like(before[["id"]], after.loc[origin == NEW, ["id"]]))
    for candidates in (before.loc[~is_the_same_life, ["id"]], before[["id"]]):
        origin = np.where(origin == NEW, _first_like(after[["id"]], candidates), origin)

    goes_on = successor != NEW
    has_spouse = old.has_spouse[opening.chosen]
    reversions = (old.terms.amount * old.terms.of_spouse)[opening.chosen]
    next_row = closing.chosen[successor]
    is_member = _is_alike(old.member, opening.chosen, new.member, next_row)
    is_spouse = _is_alike(old.spouse, opening.chosen, new.member, next_row)
    # The opening book may only have assumed the spouse's age.
    has_her_sex = (new.member.sex[next_row] == old.spouse.sex[opening.chosen]) & ~is_member
    has_her_amount = _are_near(new.terms.amount[next_row], reversions)
    is_older_or_younger = np.abs(new.member.age[next_row] - old.member.age[opening.chosen]) > _SAME_AGE
    is_widowed = goes_on & has_spouse & ~is_member & (is_spouse | (has_her_sex & has_her_amount & is_older_or_younger))

    has_one_life = ~before["id"].isin(before.drop_duplicates()["id"].loc[lambda lives: lives.duplicated()]).to_numpy()
    is_dead = np.isin(before["id"], ids.dead) & (has_one_life | ~is_the_same_life)
    left_out = np.delete(ids.closing, closing.chosen)
    if new.policies.endings is None:
        # Release 1.1 did not keep whether such a row was a death or an exit.
        left_out = np.delete(ids.closing[: len(new.faults)], closing.chosen)
    fates = {
        Fate.DIED: is_dead | is_widowed,
        Fate.STAYED: goes_on,
        Fate.ENDED: period.value_if(np.ones_like(period.lasts)) == 0,
        Fate.LEFT: np.isin(before["id"], ids.gone),
        Fate.LEFT_OUT: np.isin(before["id"], left_out),
    }
    fate = np.select(list(fates.values()), list(fates), Fate.VANISHED)
    is_assumed = fate == Fate.VANISHED
    if is_assumed.any():
        if missing is None:
            raise _question(opening, period, is_assumed, has_deaths=bool((fate == Fate.DIED).any()))
        fate[is_assumed] = Fate.DIED if missing == "dead" else Fate.LEFT

    was_left_out = (origin == NEW) & np.isin(after["id"], ids.opening)
    widows = np.flatnonzero((fate == Fate.DIED) & ~goes_on & (reversions > 0))
    entrants = np.flatnonzero((origin == NEW) & ~was_left_out)
    of_widows, of_entrants = _widows_among(old, opening.chosen[widows], new, closing.chosen[entrants])
    origin[entrants[of_entrants]] = widows[of_widows]

    still_married = np.isin(before["id"], after["id"][new.has_spouse[closing.chosen]])
    stayed = fate == Fate.STAYED
    return Match(fate, stayed & has_spouse & ~still_married, stayed & ~is_member, is_assumed, origin, was_left_out)


def _with_ids(opening: Policies, closing: Policies) -> tuple[Policies, Policies]:
    """Return the books as they are. One book at both dates needs no ids, and is matched row by row."""
    if not is_one_book(opening, closing):
        return opening, closing
    return opening.numbered(), closing.numbered()


def _is_alike(old: Life, before: Ints, new: Life, after: Ints) -> Bools:
    return (old.sex[before] == new.sex[after]) & (np.abs(old.age[before] - new.age[after]) <= _SAME_AGE)


def _are_near(amounts: Floats, others: Floats) -> Bools:
    return (amounts <= _ALIKE * others) & (others <= _ALIKE * amounts)


def _widows_among(old: Contracts, dead: Ints, new: Contracts, entrants: Ints) -> tuple[Ints, Ints]:
    """Pair the dead with the new ids that have their spouse's sex, age to the day, and about the reversion's amount.

    It returns the positions of the pairs in `dead` and in `entrants`.
    """
    widows = _lives(np.arange(len(dead)), old.spouse, dead).assign(
        amount=(old.terms.amount * old.terms.of_spouse)[dead]
    )
    others = _lives(np.arange(len(entrants)), new.member, entrants).assign(amount=new.terms.amount[entrants])
    pairs = pd.merge_asof(
        widows.astype({"amount": float}).sort_values("amount"),
        others.astype({"amount": float}).sort_values("amount").assign(paid=lambda rows: rows["amount"]),
        on="amount",
        by=["sex", "days"],
        direction="nearest",
    )
    pairs = pairs[_are_near(pairs["amount"].to_numpy(), pairs["paid"].to_numpy())].drop_duplicates("id_y")
    return pairs["id_x"].to_numpy(dtype=np.int64), pairs["id_y"].to_numpy(dtype=np.int64)


def rows_of(value: Value, marked: Bools) -> str:
    """Name some of a value's policies, as '2 policies (rows 3, 7)'. An id is personal, and is never named."""
    is_meant = np.zeros(len(value.contracts.faults), dtype=bool)
    is_meant[value.chosen[marked]] = True
    return f"{counted_policies(int(marked.sum()))} ({rows_named(value.contracts.policies, is_meant)})"


def _question(opening: Value, period: Period, has_vanished: Bools, *, has_deaths: bool) -> NeedsAnswer:
    expected = float((1 - period.lasts[0]).sum())
    marks = "marks other deaths" if has_deaths else "marks no death"
    return NeedsAnswer(
        f"{rows_of(opening, has_vanished)} of the opening book, worth {opening.by_policy[has_vanished].sum():,.0f}, "
        f"cannot be found in the closing book, even as dead or gone. That book {marks}, and the basis expects "
        f"{expected:,.1f} in all. Did they die, or leave alive? If some did each, give them rows with a status in the "
        "closing book.",
        "missing",
        "left" if has_deaths else "dead",
        ["dead", "left"],
    )
