"""A column as statuses, which say who died. A label that is not certain is a question."""

from typing import NamedTuple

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


def statuses_in(column: Column, rows: Bools, answers: RowAnswers, place: str) -> tuple[Ints, dict[str, Status]]:
    """Return each of these rows' position among the statuses, and the statuses by their labels.

    A spreadsheet's error has the label ERROR, and is not asked about. Its row is one of `column.error_rows()`.
    """
    codes, counts = few_labels(column, rows, "status", answers, place)
    meanings = {
        label: answer_for(label, counts, answers.statuses) or certain_meaning(label, column)
        for label in counts
        if label != ERROR
    }
    unclear = [label for label, meaning in meanings.items() if not meaning]
    if unclear:
        deaths = [] if "death" in meanings.values() else _likely_deaths(column, unclear, counts)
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


def _likely_deaths(column: Column, unclear: list[str], counts: dict[str, int]) -> list[str]:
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
    are_all_unknown = all(label in (*unclear, EMPTY, ERROR) for label in counts)
    is_the_only_other = len(unclear) == 1 and all(label in unclear or is_in_force(label) for label in counts)
    candidates = short_codes or (unclear if are_all_unknown or is_the_only_other else [])
    if not candidates or len(counts) == 1:
        return []
    rarest = min(candidates, key=lambda label: sum(counts[alike] for alike in among({plain(label)})))
    return among({plain(rarest)})
