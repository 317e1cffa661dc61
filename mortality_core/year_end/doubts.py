"""The warnings and notes on a year-end. They name rows, and never an id."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import pdtr, pdtrc

from mortality_core._util.arrays import ratio
from mortality_core._util.findings import Finding, FindingKind, Severity
from mortality_core.pensions.book import counted_policies
from mortality_core.year_end.matching import NEW, Fate, is_one_book, rows_of
from mortality_core.year_end.movement import Movement

# Deaths are beyond chance if so many, or so few, have a smaller probability than this.
_UNLIKELY = 0.001
# The share of the opening value from which the restart of the payments is worth a warning.
_SLIGHT = 0.001
# A change in so many stayers' terms is doubted, and so is an amount that is off by this factor.
_MANY, _SEVERAL, _FAR_OFF = 0.1, 3, 1.5
_SAME_RATE = 0.001
_TOPIC = "Year-end"

IDS_VANISHED = FindingKind(
    "ids-vanished",
    Severity.CAUTION,
    _TOPIC,
    "Ids of the opening book are not in the closing one. It is a question, and after the answer a reminder.",
)
STILL_DUE = FindingKind(
    "still-due-after-death",
    Severity.GRAVE,
    _TOPIC,
    "A death should start a reversion, or leave a guarantee running, but the closing book has no row for it.",
)
OTHER_LIFE = FindingKind(
    "other-life", Severity.SERIOUS, _TOPIC, "An id has another sex or age in the closing book, and is not the spouse."
)
UNLIKELY_DEATHS = FindingKind(
    "unlikely-deaths",
    Severity.SERIOUS,
    _TOPIC,
    f"So many or so few members die, or so many spouses, that the probability is below {_UNLIKELY:.1%}.",
)
PAYMENTS_RESTARTED = FindingKind(
    "payments-restarted",
    Severity.CAUTION,
    _TOPIC,
    f"Over {_SLIGHT:.1%} of the value is in the unwind only because each valuation counts payments and increases from "
    "its own date.",
)
ONE_BOOK = FindingKind("one-book-twice", Severity.SERIOUS, _TOPIC, "The two dates differ, but the books are the same.")
LEFT_OUT_OF_ONE = FindingKind(
    "left-out-of-one",
    Severity.SERIOUS,
    _TOPIC,
    "One of the two valuations leaves out a policy that the other has, or the opening basis cannot value one.",
)
BACK_IN_FORCE = FindingKind(
    "back-in-force",
    Severity.GRAVE,
    _TOPIC,
    "An id that is dead or gone in the opening book is in force in the closing.",
)
OTHER_TERMS = FindingKind(
    "other-terms",
    Severity.GRAVE,
    _TOPIC,
    f"Over {_MANY:.0%} of the stayers, and at least {_SEVERAL}, have other terms or a very different amount. That is "
    "more often another reading of a column than a change.",
)
NOT_REVALUED = FindingKind(
    "not-revalued", Severity.NOTE, _TOPIC, "Deferred pensions were assumed to rise, and the closing book shows no rise."
)
HOW_MATCHED = FindingKind(
    "how-matched", Severity.NOTE, _TOPIC, "What was taken for a spouse's death, or for a survivor."
)


def findings_on(movement: Movement) -> Iterator[Finding]:
    """Yield the warnings and the notes."""
    yield from _on_the_order(movement)
    yield from _on_the_match(movement)
    yield from _on_terms(movement)
    yield from _on_rows_left_out(movement)
    opening, closing = movement.opening, movement.closing
    if not movement.period.years:
        return
    if is_one_book(opening.contracts.policies, closing.contracts.policies):
        yield ONE_BOOK.found(
            "The two books are the same, so nobody has died and no pension has risen. To explain a change of basis "
            "alone, give the same date twice."
        )
    else:
        yield from _on_deaths(movement)
    if abs(movement.restart) > _SLIGHT * opening.total:
        interest = movement.steps().set_index("step")["amount"]["unwind"] - movement.restart
        yield PAYMENTS_RESTARTED.found(
            f"The unwind is interest of {interest:,.0f}, and {movement.restart:+,.0f} that comes from the dates. Each "
            "valuation counts payments and yearly increases from its own date, and the period is not a whole number "
            "of their intervals."
        )
    if opening.contracts.terms.is_insurance[opening.chosen].any():
        yield HOW_MATCHED.found(
            "Claims are among the expected payments. The deaths' step has no claim that was really paid."
        )


def _on_the_order(movement: Movement) -> Iterator[Finding]:
    before, after = (value.contracts.policies for value in (movement.opening, movement.closing))
    # A survivor may have the id of a dead member in both books.
    ended = set(before.endings or ()) - set(before.rows["id"].astype("str"))
    is_back = after.rows["id"].iloc[movement.closing.chosen].astype("str").isin(ended).to_numpy()
    if is_back.any():
        yield BACK_IN_FORCE.found(
            f"The opening book has {rows_of(movement.closing, is_back)} of the closing book as dead or gone. "
            "Check that the two books are in the right order."
        )


def _on_terms(movement: Movement) -> Iterator[Finding]:
    """Set the stayers' closing terms against their rolled ones. Ids with several rows are passed over."""
    match, closing = movement.match, movement.closing
    is_stayer = (match.origin != NEW) & (match.fate[match.origin] == Fate.STAYED)
    is_stayer &= ~pd.Series(match.origin).duplicated(keep=False).to_numpy()
    origins = match.origin[is_stayer]
    rows = movement.opening.chosen[origins]
    old, new = movement.period.rolled.terms.take(rows), closing.contracts.terms.take(closing.chosen[is_stayer])
    old_rate, new_rate = (ratio((of.tranches * of.indexation).sum(1), of.amount, 0.0) for of in (old, new))
    differences = {
        "another yearly increase": np.abs(new_rate - old_rate) > _SAME_RATE,
        "another number of payments a year": new.payments != old.payments,
        "another timing of payments": new.in_arrears != old.in_arrears,
        "another kind of benefit": new.is_insurance != old.is_insurance,
        "another start": np.abs(new.start - old.start) > 1,
        "another term": np.isinf(new.term) != np.isinf(old.term),
        "another share for the spouse": (new.of_spouse != old.of_spouse) & (new.of_spouse * old.of_spouse > 0),
        "a very different amount": (new.amount > _FAR_OFF * old.amount) | (old.amount > _FAR_OFF * new.amount),
    }
    for what, differs in differences.items():
        if differs.sum() >= max(_SEVERAL, _MANY * len(rows)):
            yield OTHER_TERMS.found(
                f"Of the {len(rows):,} policies that stayed, {differs.sum():,} have {what} in the closing book. That "
                "is under changes. Check that both books' columns were read alike."
            )
    first = movement.opening.contracts.terms
    is_unrevalued = (first.start[rows] > 0) & (old.amount > first.amount[rows]) & (new.amount == first.amount[rows])
    if is_unrevalued.any():
        worth = movement.rolled[origins] * (1 - ratio(new.amount, old.amount, 1.0))
        yield NOT_REVALUED.found(
            "A deferred pension is taken to rise before it starts. The closing book has the old amount for "
            f"{counted_policies(int(is_unrevalued.sum()))} of that kind, which puts "
            f"{-worth[is_unrevalued].sum():+,.0f} under changes."
        )


def _on_the_match(movement: Movement) -> Iterator[Finding]:
    opening, match = movement.opening, movement.match
    if match.is_assumed.any():
        outcome = "died" if (match.fate[match.is_assumed] == Fate.DIED).all() else "left alive"
        yield IDS_VANISHED.found(
            f"The closing book lacks {rows_of(opening, match.is_assumed)} of the opening book. "
            f"The answer was that they {outcome}.",
            settings=["missing"],
        )
    is_still_due = (match.fate == Fate.DIED) & movement.is_exit & (movement.rolled > 0)
    if is_still_due.any():
        yield STILL_DUE.found(
            f"The closing book has no reversion or guarantee for the deaths in {rows_of(opening, is_still_due)} of the "
            f"opening book. Those are worth {movement.rolled[is_still_due].sum():,.0f}, which stands under exits. "
            "Unless the spouses are dead or the money is paid, add their rows under the same ids."
        )
    if match.is_corrected.any():
        yield OTHER_LIFE.found(
            f"The closing book has another sex or age for {rows_of(opening, match.is_corrected)} of the opening book. "
            "That counts as a correction, under changes. Check that the ids were not given out anew, and that any "
            "ages are those of each book's own date."
        )
    if match.spouse_died.any():
        yield HOW_MATCHED.found(
            f"The closing book no longer has a spouse for {rows_of(opening, match.spouse_died)} of the opening book. "
            "Each counts as the spouse's death."
        )
    has_survivor = (match.fate == Fate.DIED) & match.has_successor
    if has_survivor.any():
        yield HOW_MATCHED.found(
            f"After the deaths in {rows_of(opening, has_survivor)} of the opening book, a survivor's pension goes on. "
            "It has the same id, or the spouse's sex, date of birth and about the reversion's amount."
        )


def _on_rows_left_out(movement: Movement) -> Iterator[Finding]:
    match = movement.match
    cases = (
        (movement.opening, match.fate == Fate.LEFT_OUT, "opening", "closing", "The loss of value"),
        (movement.closing, match.was_left_out, "closing", "opening", "The added value"),
    )
    for value, marked, book, other, effect in cases:
        if marked.any():
            yield LEFT_OUT_OF_ONE.found(
                f"The {other} value leaves out {rows_of(value, marked)} of the {book} book. {effect} is under changes."
            )
    if movement.is_beyond_basis.any():
        yield LEFT_OUT_OF_ONE.found(
            f"The opening basis cannot value {rows_of(movement.closing, movement.is_beyond_basis)} of the closing "
            "book. They come in on the closing basis, with no step of the base table or the improvements."
        )


def _on_deaths(movement: Movement) -> Iterator[Finding]:
    match, contracts, chosen = movement.match, movement.opening.contracts, movement.opening.chosen
    # Rows of one life count once.
    ids = contracts.policies.rows["id"].iloc[chosen].astype("str")
    counts = ((ids == "") | ~ids.duplicated()).to_numpy() & ~np.isin(match.fate, [Fate.ENDED, Fate.LEFT_OUT])
    members, spouses = 1 - movement.period.lasts
    actual, expected = int((counts & (match.fate == Fate.DIED)).sum()), float(members @ counts)
    if min(pdtr(actual, expected), _at_least(actual, expected)) < _UNLIKELY:
        yield UNLIKELY_DEATHS.found(
            f"{actual:,} members died, where the opening basis expected {expected:,.1f}. That is beyond chance. Check "
            "the dates and the statuses, and then the basis."
        )
    actual, expected = int((counts & match.spouse_died).sum()), float(spouses @ (counts & contracts.has_spouse[chosen]))
    if _at_least(actual, expected) < _UNLIKELY:
        yield UNLIKELY_DEATHS.found(
            f"{actual:,} spouses are gone from the closing book, where the opening basis expected {expected:,.1f} "
            "deaths. Check that the closing book's spouses and reversions were read."
        )


def _at_least(actual: int, expected: float) -> float:
    return float(pdtrc(actual - 1, expected)) if actual else 1.0
