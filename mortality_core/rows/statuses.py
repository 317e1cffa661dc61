"""A column as statuses, which say who died, or as sexes. A label that is not certain is a question."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Ints
from mortality_core._util.errors import DataError, listing
from mortality_core._util.messages import Message
from mortality_core.data.names import plain
from mortality_core.data.readers import vocabulary
from mortality_core.data.readers.answers import as_key
from mortality_core.rows.answers import NO_LABEL, RowAnswers
from mortality_core.rows.columns import Column
from mortality_core.rows.labels import EMPTY, FEW_VALUES, labels_of
from mortality_core.rows.vocabulary import asks_if_alive, asks_if_dead, status_of
from mortality_core.rows.words import NO, YES

SEXES = ("male", "female", "unknown")
_LIKELY_DEATHS = frozenset({"d", "dth", "dec", "1", "true", "yes", "y"})
_NO_SEX = frozenset({"", "u", "x", "na", "n a", "nan", "null", "unknown", "desconocido", "inconnu", "unbekannt"})


class Status(NamedTuple):
    """What a status means, which is 'death' or 'other', and how many rows have it."""

    meaning: str
    rows: int


def _few_labels(column: Column, rows: Bools, what: str, answers: RowAnswers, place: str) -> tuple[Ints, list[str]]:
    """Return a column's labels as `labels_of` does. Many are refused, since a question would quote them."""
    codes, labels = labels_of(column, rows)
    if len(labels) > FEW_VALUES:
        cause = f"{place}: '{column.key}' has {len(labels):,} different values, too many for a {what}. "
        raise DataError(Message(cause, "Name the right column with ", answers.where_to_name_columns, "."))
    return codes, labels


def _answer_for(label: str, answers: Mapping[str, str]) -> str | None:
    for key, answer in answers.items():
        if as_key(key).casefold() == label.casefold():
            return answer
    return None


def statuses_in(column: Column, rows: Bools, answers: RowAnswers, place: str) -> tuple[Ints, dict[str, Status]]:
    """Return each of these rows' position among the statuses, and the statuses by their labels."""
    codes, labels = _few_labels(column, rows, "status", answers, place)
    counts = dict(zip(labels, np.bincount(codes, minlength=len(labels)).tolist(), strict=True))
    meanings = {label: _answer_for(label, answers.statuses) or _certain_meaning(label, column) for label in labels}
    unclear = [label for label in labels if not meanings[label]]
    if unclear:
        deaths = [] if "death" in meanings.values() else _likely_deaths(column, unclear, counts)
        proposal = meanings | {label: "death" if label in deaths else "other" for label in unclear}
        shown = listing((f"'{label}' ({counts[label]:,})" for label in unclear), FEW_VALUES)
        question = f"{place}: '{column.key}' has the statuses {shown}. Which of them are a death?"
        raise answers.ask(question, "statuses", answers.statuses | proposal)
    return codes, {label: Status(str(meanings[label]), counts[label]) for label in labels}


def _certain_meaning(label: str, column: Column) -> str | None:
    if label == EMPTY:
        return "other"
    word = plain(label)
    if asks_if_dead(column.name) and word in YES | NO and not label.startswith("-"):
        return "death" if word in YES else "other"
    return status_of(label)


def _likely_deaths(column: Column, unclear: list[str], counts: dict[str, int]) -> list[str]:
    """Return the unclear statuses to propose as deaths. With no better sign, that is the rarest short code."""
    by_word = {plain(label): label for label in unclear}
    if set(by_word) == {"1", "2"}:
        return [by_word["2"]]
    if asks_if_dead(column.name):
        # Under 'Cause of death', any cause is one.
        return unclear
    if asks_if_alive(column.name):
        return [label for word, label in by_word.items() if word in NO]
    usual_codes = [label for word, label in by_word.items() if word in _LIKELY_DEATHS]
    if usual_codes:
        return usual_codes
    short_codes = [label for label in unclear if len(label) <= 3]
    if short_codes and len(counts) > 1:
        return [min(short_codes, key=lambda label: counts[label])]
    return []


def sexes_in(column: Column, rows: Bools, answers: RowAnswers, place: str, notes: list[str]) -> pd.Categorical:
    """Return the sex of each of these rows: male, female or unknown."""
    codes, labels = _few_labels(column, rows, "sex", answers, place)
    words = {plain(label) for label in labels}
    header = set(plain(column.name).split())

    def certain_sex(label: str) -> str | None:
        word = plain(label)
        if label == EMPTY or word in _NO_SEX:
            return answers.sexes.get(NO_LABEL, "unknown")
        # M may be mujer, beside hombre or varón; V is vrouw in Dutch.
        if word == "m" and "h" in words and "f" not in words:
            return "female"
        may_be_spanish = "f" not in words and ("v" in words or {"sexo", "genero"} & header)
        if word in ("m", "v") and may_be_spanish and "geslacht" not in header:
            return None
        sex = vocabulary.sex_in(label)
        return sex if sex in ("male", "female") else None

    sexes = {label: _answer_for(label, answers.sexes) or certain_sex(label) for label in labels}
    unclear = [label for label in labels if not sexes[label]]
    if unclear:
        question = f"{place}: '{column.key}' has the labels {listing(unclear)}. Which sex is each?"
        raise answers.ask(question, "sexes", answers.sexes | _likely_sexes(unclear, words, header))
    if "h" in words and "m" in words:
        notes.append(f"'{column.key}': {listing(f'{label} is {sex}' for label, sex in sexes.items())}.")
    positions = np.array([SEXES.index(str(sexes[label])) for label in labels], dtype=np.int8)
    return pd.Categorical.from_codes(positions[codes], pd.Index(SEXES))


def _likely_sexes(unclear: list[str], words: set[str], header: set[str]) -> dict[str, str]:
    """Return the sex to propose for each unclear label, given the words of all the labels and of the header."""
    usual = {"0": "male", "1": "female"} if "0" in words else dict(vocabulary.SEX_CODES)
    if "v" in words and "sexo" in header:
        usual |= {"M": "female", "V": "male"}
    proposal = {}
    for label in unclear:
        sex = usual.get(label) or vocabulary.sex_in(label)
        proposal[label] = sex if sex in ("male", "female") else "unknown"
    return proposal
