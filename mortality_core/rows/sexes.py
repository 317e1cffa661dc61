"""A column as sexes. A letter means nothing alone: M is a man beside F or K, and a woman beside H."""

import re
from collections.abc import Callable, Collection

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats, Ints
from mortality_core._util.errors import listing
from mortality_core._util.findings import FindingKind, Severity
from mortality_core.data.readers.cells import vocabulary
from mortality_core.rows.answers import NO_LABEL, RowAnswers
from mortality_core.rows.columns import Column, text_or_empty
from mortality_core.rows.doubts import Doubt
from mortality_core.rows.labels import EMPTY, ERROR, answer_for, few_labels, word_of
from mortality_core.rows.words import NO, YES, any_of, words_of

SEXES = ("male", "female", "unknown")
_NO_SEX = frozenset({"", "u", "x", "na", "n a", "nan", "null", "unknown", "desconocido", "inconnu", "unbekannt"})
# The letters for a man and a woman in other languages than English, French and German, and the usual codes.
_PAIRS = ("hm", "mv", "mk", "mn", "mz", "ek", "hd", "ud", "fn", "bf", "lp", "vs", "мж", "αγ", "αθ", "01", "12", "16")
_TITLES = {
    **dict.fromkeys("mr sir lord herr herrn hr monsieur sr senor don sig signor dhr heer pan".split(), "male"),  # noqa: SIM905
    **dict.fromkeys("mrs ms miss lady dame frau fru mme mlle madame sra srta senora dona dna".split(), "female"),  # noqa: SIM905
    **dict.fromkeys(("sig ra", "signora", "mevr", "mw", "mevrouw", "pani"), "female"),
}
_LEADING_TITLE = re.compile(rf"({'|'.join(sorted(_TITLES, key=len, reverse=True))}|m)\b")
# In Spanish, Portuguese and Lithuanian, a woman's word starts with M.
_M_MAY_BE_A_WOMAN = any_of("sexo, genero, lytis")
_MEN_BESIDE_M = frozenset({"hombre", "varon", "homem"})
_SPANISH = any_of("sexo, genero, lytis, fecha, -nacim-, edad, importe, estado, alta, baja, poliza, fallec-, renta")
_DUTCH = any_of("geslacht, geboorte-, -leeftijd, -bedrag, overl-, ingang-, eind-, uitkering, polis-, pensioen-")
# Deaths tell the sexes apart if the gap between two labels is this many standard errors.
_CLEAR_GAP = 2

# It gives each row's deaths, and the deaths that are due at its ages on a common scale.
DeathsAndDue = Callable[[], tuple[Floats, Floats]]

SEXES_ASSUMED = FindingKind(
    "sexes-assumed", Severity.CAUTION, "Records", "The sexes are H and M, and M is taken as a woman, as in Spanish."
)


def sexes_in(
    column: Column,
    rows: Bools,
    answers: RowAnswers,
    place: str,
    notes: list[str],
    doubts: list[Doubt] | None = None,
    deaths_and_due: DeathsAndDue | None = None,
) -> pd.Categorical:
    """Return the sex of each of these rows: male, female or unknown. That of a spreadsheet's error is unknown."""
    written = _titles_in(column) if holds_titled_names(column) else column
    codes, counts = few_labels(written, rows, "sex", answers, place)
    column.label_counts = counts
    labels = [label for label in counts if label != ERROR]
    words = {word_of(label) for label in labels if label != EMPTY}
    given = {label: answer_for(label, labels, answers.sexes) for label in labels}
    sexes = {label: given[label] or _certain_sex(label, words, column, answers) for label in labels}
    question = f"{place}: '{column.key}' has the labels {listing(labels)}. "
    if not all(sexes.values()):
        likely = _likely_sexes(words, column)
        if deaths_and_due and _could_be_either(likely, column):
            likely = _by_mortality(likely, codes, list(counts), deaths_and_due)
        for word in words & column.legend.keys():
            in_legend = vocabulary.sex_in(column.legend[word])
            likely[word] = in_legend if in_legend in ("male", "female") else likely[word]
        proposal = {label: sex or likely[word_of(label)] for label, sex in sexes.items() if label != EMPTY}
        raise answers.ask(question + "Which sex is each?", "sexes", answers.sexes | proposal)
    if {"h", "m"} <= words:
        meanings = listing(f"{label} is {sex}" for label, sex in sexes.items())
        notes.append(f"'{column.key}': {meanings}.")
        is_assumed = any(word_of(label) == "m" and not given[label] for label in labels)
        if doubts is not None and is_assumed and not _SPANISH.search(_all_headers(column)):
            asked = answers.ask(f"{question}It is taken that {meanings}. Is that so?", "sexes", answers.sexes | sexes)
            doubts.append(Doubt(SEXES_ASSUMED, asked))
    column.understood["sexes"] = sexes
    positions = np.array([SEXES.index(sexes.get(label) or "unknown") for label in counts], dtype=np.int8)
    return pd.Categorical.from_codes(positions[codes], pd.Index(SEXES))


def could_be_sexes(column: Column) -> bool:
    """Return whether a column's sample holds both sexes and little else, in words or in some language's letters."""
    words = [word_of(text) for text in column.texts[:200]]
    sexes = [vocabulary.sex_in(text) for text in column.texts[:200]]
    if {"male", "female"} <= set(sexes) and sum(sex in ("male", "female") for sex in sexes) > 0.9 * len(sexes):
        return True
    if vocabulary.sex_in(words_of(column.name), prose=True) in ("male", "female"):
        return len(set(words)) == 2 and set(words) <= YES | NO
    in_legend = {vocabulary.sex_in(meaning) for meaning in column.legend.values()}
    are_titles = sum(word in _TITLES or word == "m" for word in words) > 0.8 * len(words) and set(words) & set(_TITLES)
    return bool(are_titles) or {"male", "female"} <= in_legend or set(words) in map(set, ("hm", "mk", "mz", "мж"))


def holds_titled_names(column: Column) -> bool:
    """Return whether most of a column's cells are names after a title, such as 'Mrs A Lee'."""
    words = [word_of(text) for text in column.texts[:200]]
    titled = [word for word in words if _LEADING_TITLE.match(word) and " " in word and word not in _TITLES]
    return len(titled) > 0.8 * len(words)


def _titles_in(column: Column) -> Column:
    """Return a column of names as their titles alone, so that no name is quoted."""
    codes, names = column.coded()
    found = [_LEADING_TITLE.match(word_of(text_or_empty(name))) for name in names.tolist()]
    titles = np.array([title[0].capitalize() if title else "" for title in found], dtype=object)
    return Column.of(column.name, column.number, pd.Series(titles[codes]))


def holds_a_pair(column: Column) -> bool:
    """Return whether a column's sample has two letters or codes that some language or custom uses for the sexes."""
    return bool(_pair_among({word_of(text) for text in column.texts}))


def _all_headers(column: Column) -> str:
    return words_of(" ".join((column.name, *column.headers)))


def _pair_among(words: Collection[str]) -> str:
    """Return the two letters of some language that are the only sexes among these words, or ''."""
    for pair in _PAIRS:
        if set(pair) <= set(words) <= set(pair) | _NO_SEX:
            return pair
    return ""


def _certain_sex(label: str, words: set[str], column: Column, answers: RowAnswers) -> str | None:
    word = word_of(label)
    pair = _pair_among(words)
    header = words_of(column.name)
    if label == EMPTY or (word in _NO_SEX and word not in set(pair)):
        return answers.sexes.get(NO_LABEL, "unknown")
    if vocabulary.sex_in(column.spelled_out(label)) not in (None, vocabulary.sex_in(label)):
        return None
    if word == "m" and "h" in words and "f" not in words:
        return "female"
    may_be_spanish = "f" not in words and ("v" in words or words & _MEN_BESIDE_M or _M_MAY_BE_A_WOMAN.search(header))
    if word in ("m", "v") and may_be_spanish and "geslacht" not in header:
        return None
    if pair in ("fn", "ud"):
        return None
    sex = vocabulary.sex_in(label)
    return sex if sex in ("male", "female") else None


def _likely_sexes(words: set[str], column: Column) -> dict[str, str]:
    """Return the sex to propose for each word of a column."""
    likely = {word: _TITLES.get(word) or vocabulary.SEX_CODES.get(word) or vocabulary.sex_in(word) for word in words}
    pair = _pair_among(words)
    if pair == "mv" and not _DUTCH.search(_all_headers(column)) and _SPANISH.search(_all_headers(column)):
        pair = "vm"
    if pair:
        likely |= {pair[0]: "male", pair[1]: "female"}
    elif words & _MEN_BESIDE_M:
        likely["m"] = "female"
    elif "0" in words:
        likely |= {"0": "male", "1": "female"}
    elif "v" in words and _SPANISH.search(_all_headers(column)):
        likely |= {"v": "male", "m": "female"}
    named = vocabulary.sex_in(words_of(column.name), prose=True)
    if named in ("male", "female") and words <= YES | NO:
        return {word: named if word in YES else _other(named) for word in words}
    known = {sex for sex in likely.values() if sex in ("male", "female")}
    unknown = [word for word in words - _NO_SEX if likely[word] not in ("male", "female")]
    if len(known) == 1 and len(unknown) == 1:
        likely[unknown[0]] = _other(known.pop())
    return {word: sex if sex in ("male", "female") else "unknown" for word, sex in likely.items()}


def _other(sex: str) -> str:
    return "female" if sex == "male" else "male"


def _could_be_either(likely: dict[str, str], column: Column) -> bool:
    """Return whether a column has two labels that neither a custom nor its table's language tells apart."""
    words = set(likely) - _NO_SEX
    if words == {"m", "v"}:
        return not (_SPANISH.search(_all_headers(column)) or _DUTCH.search(_all_headers(column)))
    if vocabulary.sex_in(words_of(column.name), prose=True) in ("male", "female"):
        return False
    return len(words) == 2 and (words == {"0", "1"} or all(likely[word] == "unknown" for word in words))


def _by_mortality(likely: dict[str, str], codes: Ints, labels: list[str], evidence: DeathsAndDue) -> dict[str, str]:
    """Return the proposal with the men as those who clearly die sooner. Two unknown words get a sex in any case."""
    first, second = sorted(set(likely) - _NO_SEX)
    deaths, due = evidence()
    is_first, is_second = (np.array([word_of(label) == word for label in labels])[codes] for word in (first, second))
    all_deaths = deaths[is_first | is_second].sum()
    share = due[is_first].sum() / max(due[is_first | is_second].sum(), 1e-12)
    excess = deaths[is_first].sum() - share * all_deaths
    is_clear = abs(excess) > _CLEAR_GAP * np.sqrt(all_deaths * share * (1 - share))
    if not is_clear and likely[first] != "unknown":
        return likely
    sex = "male" if excess > 0 else "female"
    return likely | {first: sex, second: _other(sex)}
