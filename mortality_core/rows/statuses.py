"""A column as statuses, which say who died. A label that is not certain is a question."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Bools, Floats, Ints
from mortality_core._util.errors import listing
from mortality_core.rows.answers import RowAnswers
from mortality_core.rows.columns import Column
from mortality_core.rows.labels import EMPTY, ERROR, FEW_VALUES, answer_for, few_labels, word_of
from mortality_core.rows.vocabulary import asks_if_alive, asks_if_dead, has_left, is_in_force, seems_cashed, status_of
from mortality_core.rows.words import NO, YES

_LIKELY_DEATHS = frozenset({"d", "dth", "dd", "dc", "dec", "dcd", "fa", "1", "true", "yes", "y"})


class Status(NamedTuple):
    """What a status means, which is 'death', 'other' or 'in-force', and how many rows have it."""

    meaning: str
    rows: int


def statuses_in(
    column: Column,
    rows: Bools,
    answers: RowAnswers,
    place: str,
    ages_at_death: Callable[[], Floats] | None = None,
    *,
    is_dated: bool = False,
) -> tuple[Ints, dict[str, Status]]:
    """Return each of these rows' position among the statuses, and the statuses by their labels.

    A spreadsheet's error has the label ERROR, and is not asked about. Its row is one of `column.error_rows()`.
    `ages_at_death` guides the proposal: it gives the age at exit of each row whose dates could be those of a death.
    `is_dated` says that each status has its date, which ends the observation unless the life is in force.
    """
    codes, counts = few_labels(column, rows, "status", answers, place)
    meanings = {label: answer_for(label, counts, answers.statuses) for label in counts if label != ERROR}
    # Beside a 2, a 1 may be a yes or a survivor.
    if set(map(word_of, meanings)) != {"1", "2"} or any(meanings.values()):
        meanings = {label: meaning or certain_meaning(label, column) for label, meaning in meanings.items()}
    unclear = [label for label, meaning in meanings.items() if not meaning]
    if unclear:
        ages = _ages_by_status(unclear, codes, counts, ages_at_death()) if ages_at_death else {}
        deaths = [] if "death" in meanings.values() else _likely_deaths(column, unclear, counts, ages)
        proposal = meanings | {label: "death" if label in deaths else "other" for label in unclear}
        commonest = max(counts, key=counts.__getitem__)
        if is_dated and commonest in unclear and commonest not in deaths and not any(map(is_in_force, counts)):
            proposal[commonest] = "in-force"
        shown = listing((f"'{label}' ({counts[label]:,})" for label in unclear), FEW_VALUES)
        question = f"{place}: '{column.key}' has the statuses {shown}. Which of them are a death?"
        raise answers.ask(question, "statuses", answers.statuses | proposal)
    column.understood["statuses"] = meanings
    return codes, {label: Status(meanings.get(label) or "other", count) for label, count in counts.items()}


def certain_meaning(label: str, column: Column) -> str | None:
    """Return 'death' or 'other' for a label that leaves no doubt under its column's header, and otherwise None."""
    if label == EMPTY:
        return "other"
    word = word_of(label)
    # A sign such as † has no letters, and is not a no.
    is_a_sign = not word and label.strip(".–—") != ""
    if asks_if_dead(column.name) and word in YES | NO and not label.startswith("-") and not is_a_sign:
        return "death" if word in YES else "other"
    return status_of(label)


def _ages_by_status(unclear: list[str], codes: Ints, counts: dict[str, int], ages: Floats) -> dict[str, float]:
    """Return the mean age at exit of each unclear status, most of whose rows have the dates of a death."""
    is_known = np.isfinite(ages)
    rows = np.bincount(codes, is_known, len(counts))
    sums = np.bincount(codes, np.where(is_known, ages, 0), len(counts))
    return {
        label: sums[position] / rows[position]
        for position, label in enumerate(counts)
        if label in unclear and rows[position] > counts[label] / 2
    }


def _likely_deaths(column: Column, unclear: list[str], counts: dict[str, int], ages: dict[str, float]) -> list[str]:
    """Return the unclear statuses to propose as deaths: by their dates, by the usual codes, or else the rarest."""
    by_legend = [label for label in unclear if status_of(column.spelled_out(label)) == "death"]
    if by_legend:
        return by_legend
    possible = [label for label in ages or unclear if not seems_cashed(column.spelled_out(label))]
    if not possible:
        return []
    dates_tell = 0 < len(ages) < len(unclear)

    def among(words: frozenset[str] | set[str]) -> list[str]:
        return [label for label in possible if word_of(label) in words]

    if dates_tell and len(possible) == 1:
        return possible
    if set(map(word_of, possible)) == {"1", "2"} and not dates_tell:
        return [min(possible, key=counts.__getitem__)] if asks_if_dead(column.name) else among({"2"})
    if asks_if_dead(column.name):
        # Under 'Cause of death', any cause is one. A dash is none.
        return [label for label in possible if label.strip("-")]
    if asks_if_alive(column.name):
        return among(NO)
    by_custom = among(_LIKELY_DEATHS) or among(YES)
    if by_custom:
        return by_custom
    if dates_tell:
        # Of the ways to leave, death comes at the highest ages.
        return among({word_of(max(ages, key=ages.__getitem__))})
    # A word that is unknown beside known ways to leave is more likely another of those.
    leaves_known = any(label not in unclear and has_left(label) for label in counts)
    candidates = [label for label in possible if len(label) <= 3] or ([] if leaves_known else possible)
    if not candidates or len(counts) == 1:
        return []
    return among({word_of(min(candidates, key=counts.__getitem__))})
