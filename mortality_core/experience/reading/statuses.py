"""Who died, and each life's sex. A label that is not certain is a question."""

from unicodedata import normalize

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Ints
from mortality_core._util.errors import DataError, listing
from mortality_core.data.names import plain
from mortality_core.data.readers import vocabulary
from mortality_core.data.readers.answers import as_key
from mortality_core.data.readers.numbers import text_of
from mortality_core.experience.reading.answers import RecordAnswers, asked
from mortality_core.experience.reading.columns import Column
from mortality_core.experience.reading.roles import MOST_GROUPS
from mortality_core.experience.reading.vocabulary import NO, YES, asks_if_alive, asks_if_dead, status_of

EMPTY = "(empty)"
_LIKELY_DEATHS = frozenset({"d", "dth", "dec", "1", "true", "yes", "y"})
_NO_SEX = frozenset({"", "u", "x", "na", "n a", "nan", "null", "unknown", "desconocido", "inconnu", "unbekannt"})


def labels_of(column: Column, rows: Bools) -> tuple[Ints, list[str]]:
    """Each of these rows' position among the column's labels. Labels that differ only in case are one."""
    codes, cells = column.coded()
    codes, used = pd.factorize(codes[rows])
    spelling: dict[str, str] = {}
    texts = [as_key(normalize("NFC", text_of(cell))) if pd.notna(cell) else "" for cell in cells.iloc[used].tolist()]
    merged, labels = pd.factorize(
        np.array([spelling.setdefault(t.casefold(), t) or EMPTY for t in texts], dtype=object)
    )
    return merged.astype(np.int32)[codes], labels.tolist()


def _few_labels(column: Column, rows: Bools, what: str, place: str) -> tuple[Ints, list[str]]:
    codes, labels = labels_of(column, rows)
    if len(labels) > MOST_GROUPS:
        raise DataError(
            f"{place}: '{column.key}' has {len(labels):,} different values, too many for a {what}. "
            "Name the right column with --record-columns."
        )
    return codes, labels


def _answer_for(label: str, answers: dict[str, str]) -> str | None:
    return next((answer for key, answer in answers.items() if as_key(key).casefold() == label.casefold()), None)


def statuses_in(
    column: Column, rows: Bools, answers: RecordAnswers, place: str
) -> tuple[Ints, dict[str, tuple[str, int]]]:
    """Each of these rows' position among the statuses; and each status with its meaning and its count."""
    codes, labels = _few_labels(column, rows, "status", place)
    counts = np.bincount(codes, minlength=len(labels))

    def known(label: str) -> str | None:
        word = "" if label == EMPTY else plain(label)
        if asks_if_dead(column.name) and word in YES | NO and not label.startswith("-"):
            return "death" if word in YES else "other"
        return "other" if label == EMPTY else status_of(label)

    meanings = {label: _answer_for(label, dict(answers.statuses)) or known(label) for label in labels}
    if strange := [label for label in labels if not meanings[label]]:
        likely = [] if "death" in meanings.values() else _likely_deaths(column, strange, labels, counts)
        proposal = {label: meaning or ("death" if label in likely else "other") for label, meaning in meanings.items()}
        shown = listing((f"'{label}' ({counts[labels.index(label)]:,})" for label in strange), MOST_GROUPS)
        question = f"{place}: '{column.key}' has the statuses {shown}. Which of them are a death?"
        raise asked(question, "statuses", answers.statuses | proposal)
    return codes, {label: (str(meanings[label]), int(count)) for label, count in zip(labels, counts, strict=True)}


def _likely_deaths(column: Column, strange: list[str], labels: list[str], counts: Ints) -> list[str]:
    words = {plain(label): label for label in strange}
    if set(words) == {"1", "2"}:
        return [words["2"]]
    if asks_if_dead(column.name):
        # Under 'Cause of death', any cause is one.
        return strange
    if asks_if_alive(column.name):
        return [label for word, label in words.items() if word in NO]
    named = [label for word, label in words.items() if word in _LIKELY_DEATHS]
    codes = [label for label in strange if len(label) <= 3 and len(labels) > 1]
    return named or sorted(codes, key=lambda label: counts[labels.index(label)])[:1]


def sexes_in(column: Column, rows: Bools, answers: RecordAnswers, place: str, notes: list[str]) -> pd.Categorical:
    """Over these rows: male, female or unknown."""
    codes, labels = _few_labels(column, rows, "sex", place)
    words, header = {plain(label) for label in labels}, set(plain(column.name).split())

    def known(label: str) -> str | None:
        if label == EMPTY or plain(label) in _NO_SEX:
            return answers.sexes.get("*", "unknown")
        # M may be mujer, beside hombre or varón; V is vrouw in Dutch.
        if plain(label) == "m" and "h" in words and "f" not in words:
            return "female"
        may_be_spanish = "f" not in words and ("v" in words or {"sexo", "genero"} & header)
        if plain(label) in ("m", "v") and may_be_spanish and "geslacht" not in header:
            return None
        sex = vocabulary.sex_in(label)
        return sex if sex in ("male", "female") else None

    sexes = {label: _answer_for(label, dict(answers.sexes)) or known(label) for label in labels}
    if strange := [label for label in labels if not sexes[label]]:
        usual = {"0": "male", "1": "female"} if "0" in words else dict(vocabulary.SEX_CODES)
        usual |= {"M": "female", "V": "male"} if "v" in words and "sexo" in header else {}
        proposal = {label: usual.get(label) or vocabulary.sex_in(label) for label in strange}
        proposal = {label: sex if sex in ("male", "female") else "unknown" for label, sex in proposal.items()}
        question = f"{place}: '{column.key}' has the labels {listing(strange)}. Which sex is each?"
        raise asked(question, "sexes", answers.sexes | proposal)
    if "h" in words and "m" in words:
        notes.append(f"'{column.key}': {listing(f'{label} is {sex}' for label, sex in sexes.items())}.")
    kinds = ["male", "female", "unknown"]
    positions = np.array([kinds.index(str(sexes[label])) for label in labels], dtype=np.int8)
    return pd.Categorical.from_codes(positions[codes], pd.Index(kinds))
