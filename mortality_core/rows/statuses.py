"""A column as statuses, which say who died. A label that is not certain is a question."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Bools, Ints
from mortality_core._util.errors import listing
from mortality_core.data.names import plain
from mortality_core.rows.answers import RowAnswers
from mortality_core.rows.columns import Column
from mortality_core.rows.labels import EMPTY, ERROR, FEW_VALUES, answer_for, few_labels
from mortality_core.rows.sexes import SEXES, sexes_in
from mortality_core.rows.vocabulary import asks_if_alive, asks_if_dead, is_in_force, status_of
from mortality_core.rows.words import NO, YES

__all__ = ["SEXES", "Status", "certain_meaning", "sexes_in", "statuses_in"]

_LIKELY_DEATHS = frozenset({"d", "dth", "dec", "dcd", "1", "true", "yes", "y"})


class Status(NamedTuple):
    """What a status means, which is 'death' or 'other', and how many rows have it."""

    meaning: str
    rows: int


def statuses_in(
    column: Column, rows: Bools, answers: RowAnswers, place: str, could_be_dead: Callable[[], Bools] | None = None
) -> tuple[Ints, dict[str, Status]]:
    """Return each of these rows' position among the statuses, and the statuses by their labels.

    A spreadsheet's error has the label ERROR, and is not asked about. Its row is one of `column.error_rows()`.
    `could_be_dead` tells which rows have the dates of a death, and guides the proposal.
    """
    codes, counts = few_labels(column, rows, "status", answers, place)
    meanings = {
        label: answer_for(label, counts, answers.statuses) or certain_meaning(label, column)
        for label in counts
        if label != ERROR
    }
    unclear = [label for label, meaning in meanings.items() if not meaning]
    if unclear:
        possible = _possible_deaths(unclear, codes, counts, could_be_dead()) if could_be_dead else unclear
        if "death" in meanings.values():
            deaths = []
        elif len(possible) == 1 < len(unclear):
            deaths = possible
        else:
            deaths = _likely_deaths(column, possible, counts, are_all_unknown=not any(meanings.values()))
        proposal = meanings | {label: "death" if label in deaths else "other" for label in unclear}
        shown = listing((f"'{label}' ({counts[label]:,})" for label in unclear), FEW_VALUES)
        question = f"{place}: '{column.key}' has the statuses {shown}. Which of them are a death?"
        raise answers.ask(question, "statuses", answers.statuses | proposal)
    column.understood["statuses"] = meanings
    return codes, {label: Status(meanings.get(label) or "other", count) for label, count in counts.items()}


def certain_meaning(label: str, column: Column) -> str | None:
    """Return 'death' or 'other' for a label that leaves no doubt under its column's header, and otherwise None."""
    if label == EMPTY:
        return "other"
    word = plain(label)
    # A sign such as † has no letters, and is not a no.
    is_a_sign = not word and label.strip(".–—") != ""
    if asks_if_dead(column.name) and word in YES | NO and not label.startswith("-") and not is_a_sign:
        return "death" if word in YES else "other"
    return status_of(label)


def _possible_deaths(unclear: list[str], codes: Ints, counts: dict[str, int], could_be_dead: Bools) -> list[str]:
    """Return the unclear statuses most of whose rows have the dates of a death, unless no row has."""
    if not could_be_dead.any():
        return unclear
    rows = dict(zip(counts, np.bincount(codes, could_be_dead, len(counts)), strict=True))
    return [label for label in unclear if rows[label] > counts[label] / 2]


def _likely_deaths(column: Column, unclear: list[str], counts: dict[str, int], *, are_all_unknown: bool) -> list[str]:
    """Return the unclear statuses to propose as deaths. With no better sign, that is the rarest one."""

    def among(words: frozenset[str] | set[str]) -> list[str]:
        return [label for label in unclear if plain(label) in words]

    if set(map(plain, unclear)) == {"1", "2"}:
        return among({"2"})
    if asks_if_dead(column.name):
        # Under 'Cause of death', any cause is one. A dash is none.
        return [label for label in unclear if label.strip("-")]
    if asks_if_alive(column.name):
        return among(NO)
    if among(_LIKELY_DEATHS) or among(YES):
        return among(_LIKELY_DEATHS) or among(YES)
    short_codes = [label for label in unclear if len(label) <= 3]
    # Words that are unknown beside known ones are more often other ways of leaving.
    is_the_only_other = len(unclear) == 1 and all(
        label in (*unclear, EMPTY, ERROR) or is_in_force(label) for label in counts
    )
    candidates = short_codes or (unclear if are_all_unknown or is_the_only_other else [])
    if not candidates or len(counts) == 1:
        return []
    rarest = min(candidates, key=lambda label: sum(counts[alike] for alike in among({plain(label)})))
    return among({plain(rarest)})
