"""The sexes that labels name, each read in the light of those that it stands with.

A word says by itself which sex it is. A letter does not: M is male beside F, and female beside H.
"""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from mortality_core.data.names import plain
from mortality_core.data.readers.cells import vocabulary
from mortality_core.data.readers.choosing import first_known

# The men's letter, and then the women's. The rates must not speak against a pair that is only likely.
SURE_PAIRS = ("mf", "hf", "mw", "мж")
_LIKELY_PAIRS = ("hm", "mv", "mk", "mn", "mz")
_BOTH_SEXES = frozenset("tbup")
_MOST_TEXTS = 2000
_LONGEST_NAME = 80
# A symbol such as qx or l(y), whose last letter may stand for a sex.
_SYMBOL = re.compile(r"(?:[qlm]|qbar|G\d)[ _(]?([xy])(?![a-z])")
# France's statutory tables, such as TH 00-02 and TGF05.
_FRENCH_TABLE = re.compile(r"(?<![A-Za-z])TG?([HF])[ _]?\d\d")
_LEGENDS = (
    re.compile(r"\b(?P<code>\w) ?[-–=:] ?(?P<word>[^\W\d]+)"),
    re.compile(r"(?P<word>[^\W\d]+) ?[=:(] ?(?P<code>\d)\b"),
    re.compile(r"\b(?P<code>\d) (?P<word>[^\W\d]+)"),
)
_NUMBERING = frozenset({"table", "tab", "sheet", "appendix", "annex", "part"})


class SexLabel(NamedTuple):
    """The letter or the words that name a sex in a `text`. `rest` is that text without such a letter."""

    label: str
    sex: str
    text: str
    rest: str


def is_letter(label: str) -> bool:
    """Tell whether a label is one letter of an alphabet. A Chinese character is a word."""
    return len(plain(label)) == 1 and plain(label).isalpha() and plain(label) < "\u0500"


def pair_among(labels: Iterable[str]) -> str | None:
    """Return the pair of letters for men and women that these labels are, with or without one for both sexes."""
    letters = set(map(plain, labels)) - _BOTH_SEXES
    return first_known(pair for pair in (*SURE_PAIRS, *_LIKELY_PAIRS) if letters == set(pair))


def _sex_of_letter(letter: str, pair: str) -> str:
    return {pair[0]: "male", pair[1]: "female"}.get(plain(letter), "total")


def read_sexes(labels: list[str]) -> dict[str, str]:
    """Return the sex of each label in a column of sexes, as far as words, codes and pairs of letters give it."""
    pair = pair_among(filter(is_letter, labels))
    sexes = {}
    for label in labels:
        if pair and is_letter(label):
            sexes[label] = _sex_of_letter(label, pair)
        elif label in vocabulary.SEX_CODES and "0" not in labels:
            sexes[label] = vocabulary.SEX_CODES[label]
        elif vocabulary.sex_in(label):
            sexes[label] = str(vocabulary.sex_in(label))
    return sexes


def legend_in(texts: Iterable[str]) -> dict[str, str]:
    """Return the sex of each code that a text explains, as '1-males 2-females' and 'men = 0, women = 1' do."""
    for text in texts:
        for pattern in _LEGENDS:
            sexes = {match["code"]: vocabulary.sex_in(match["word"]) for match in pattern.finditer(text)}
            if {"male", "female"} <= set(sexes.values()):
                return {code: sex for code, sex in sexes.items() if sex}
    return {}


def lettered(texts: Iterable[str]) -> dict[str, SexLabel]:
    """Return the texts in which a letter is the sex. Twins show it, as 'q_h' and 'q_f' or 'TGH05' and 'TGF05' do."""
    twins: dict[tuple[str, str], list[tuple[str, int]]] = {}
    for text in list(dict.fromkeys(texts))[:_MOST_TEXTS]:
        for at in _places_of_a_letter(text):
            twins.setdefault((text[:at].casefold(), text[at + 1 :].casefold()), []).append((text, at))
    found: dict[str, SexLabel] = {}
    for group in twins.values():
        pair = pair_among(text[at] for text, at in group)
        if pair and all(_may_be_sex(text, at, pair) for text, at in group):
            found = {text: _without_letter(text, at, pair) for text, at in group} | found
    # 'M 2019' and 'F 2020' are no twins, but their capitals stand apart.
    alone = [(text, at) for (text, at), *others in twins.values() if not others and _is_lone_capital(text, at)]
    capitals = {text[at] for text, at in alone} | {label.label for label in found.values()}
    if {"M", "F"} <= capitals:
        found = {text: _without_letter(text, at, "mf") for text, at in alone if text[at] in "MF"} | found
    return found


def lone_letter(name: str, *, is_sheet: bool) -> SexLabel | None:
    """Return the sex in a name that has no twin, such as 'Scheme F' or 'ratesM'. 'Table F' only counts tables."""
    # A file is as often called f.csv for 'file'.
    if is_sheet and is_letter(name) and vocabulary.sex_in(name):
        return SexLabel(name, str(vocabulary.sex_in(name)), name, "")
    french = _FRENCH_TABLE.search(name)
    if french:
        return _without_letter(name, french.start(1), "hf")
    places = [at for at in _places_of_a_letter(name) if name[at] in "MF" and _is_lone_capital(name, at)]
    if len(places) != 1 or _NUMBERING.intersection(plain(name).split()):
        return None
    return _without_letter(name, places[0], "mf")


def _places_of_a_letter(text: str) -> Iterator[int]:
    if len(text) <= _LONGEST_NAME:
        yield from (at for at, character in enumerate(text) if character.isalpha())


def _stands_apart(text: str, at: int) -> bool:
    """Tell whether a letter is a word of its own, as in 'q_h', 'TAB2019M' and 'ratesF'."""
    before, after = text[:at][-1:], text[at + 1 :]
    is_capital = text[at].isupper()
    starts = not before.isalpha() or (is_capital and before.islower())
    ends = not after[:1].isalpha() or (is_capital and after[:2].istitle() and after[1:2].islower())
    return starts and ends


def _is_lone_capital(text: str, at: int) -> bool:
    """Tell whether a capital stands apart, and is neither a symbol as in 'M(x)' nor a code as in 'M01'."""
    is_symbol = re.match(r"[ _(]?[xy]\b|\d{1,2}(?!\d)", text[at + 1 :])
    return text[at].isupper() and _stands_apart(text, at) and not is_symbol


def _may_be_sex(text: str, at: int, pair: str) -> bool:
    """Tell whether the letter in which twins differ may be a sex. 'FR' and 'HR' are countries, 'm(x)' is a rate."""
    rest = text[:at] + text[at + 1 :]
    if plain(rest) in ("x", "y") or (not rest and text == "n"):
        return False
    if _stands_apart(text, at) or (vocabulary.measure_in(rest) and at in (0, len(rest))):
        return True
    word = next(match for match in re.finditer(r"[^\W\d_]+", text) if match.end() > at)
    is_at_end = at == word.end() - 1
    has_digits = bool(re.search(r"\d", text))
    if pair not in SURE_PAIRS:
        return has_digits and is_at_end and len(word[0]) > 2
    return (word[0].isupper() or is_at_end) and (has_digits or len(word[0]) > 3)


def _without_letter(text: str, at: int, pair: str) -> SexLabel:
    before, after = text[:at], text[at + 1 :]
    if before[-1:] in ("", " ", "_", "-", "."):
        after = after.lstrip(" _-.")
    rest = re.sub(r" ?\(\)", "", before + after).strip(" _-.,")
    return SexLabel(text[at], _sex_of_letter(text[at], pair), text, rest)


def sexes_in_headers(headers: list[tuple[str, ...]]) -> list[SexLabel | None]:
    """Return each column's sex, from the lowest row of its header that names one."""
    label_of = _labels_by_text(list(dict.fromkeys(text for words in headers for text in words if text)))
    sexes = []
    for words in headers:
        named = [label_of[text] for text in reversed(words) if text in label_of]
        # Under 'Males', 'Total' is all the males.
        sexes.append(first_known(label for label in named if label.sex != "total") or first_known(named))
    return sexes


def _has_word_for_sex(text: str) -> bool:
    return any(len(word) > 2 and vocabulary.sex_in(word, prose=True) for word in plain(text).split())


def _labels_by_text(texts: list[str]) -> dict[str, SexLabel]:
    """Return the sex that each of a header's texts names. 'Total' is one only beside a sex, and q(x) beside q(y)."""
    in_words = {text: vocabulary.sex_in(text) for text in texts if not is_letter(text)}
    # Beside an F, an M is a sex whatever other letters there are.
    if any(plain(text) in ("f", "w") for text in texts):
        in_words |= {text: vocabulary.sex_in(text) for text in texts if is_letter(text)}
    named = {text: SexLabel(text, sex, text, text) for text, sex in in_words.items() if sex}
    named |= lettered(text for text in texts if not _has_word_for_sex(text))
    if {"male", "female"} & {label.sex for label in named.values()}:
        return named
    subscripts = {match.string: match[1] for match in map(_SYMBOL.match, texts) if match}
    if "y" in subscripts.values():
        sexes = {"x": "male", "y": "female"}
        return {text: SexLabel(text, sexes[letter], text, text) for text, letter in subscripts.items()}
    # With no sex beside it, only a phrase such as 'Both sexes' is one.
    # 'Deaths B' beside 'Deaths A' only counts on.
    counted = {text[:-1] for text in texts if text.endswith(" A")}
    return {
        text: label
        for text, label in named.items()
        if len(text.split()) > 1 and not vocabulary.TOTAL.match(plain(text)) and text[:-1] not in counted
    }
