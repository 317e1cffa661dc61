"""The decoding of bytes. A file that is not Unicode is read in the code page that makes its words most like words.

The charset-normalizer library takes Swedish for Polish and Russian for Mac Cyrillic on tables, which have few words.
"""

import codecs
import re
from collections import Counter
from collections.abc import Iterable

from mortality_core._util.errors import DataError, listing
from mortality_core._util.findings import Finding, FindingKind, Severity
from mortality_core._util.messages import Message, either
from mortality_core.data.readers import flags
from mortality_core.data.readers.answers import NeedsAnswer
from mortality_core.data.readers.cells import vocabulary

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = "áéíóúñüàèìòùçäößâêîôûãõåøæ‰€–—“”’©°º\xa0"
# For each code page, its common characters above ASCII. A tie goes to the earlier one.
_LATIN = {
    "cp1252": _WESTERN,
    "cp1250": "áéíóúýüäößąćęłńśźżčďěňřšťůžőűăâîşţ–\xa0",
    "cp1254": "çğıİöşüâ–\xa0",
    "cp850": _WESTERN,
    "mac_roman": _WESTERN,
}
_ALPHABETS = {
    "cp1251": "оеаинтсрвлкмдпуяыгзбчйьжі",
    "cp1253": "αοιετσνηυρπκμλςάέίόήδγ",
    "cp1255": "יוהלראמתבנש",
    "cp1256": "اليمونرتبةع",
}
# For each double-byte code page, the first bytes of its common characters.
_IDEOGRAPHS = {"cp949": (0xB0, 0xC8), "gbk": (0xB0, 0xD7), "cp932": (0x81, 0x97), "cp950": (0xA4, 0xC6)}
CODE_PAGES = (*_LATIN, *_ALPHABETS, *_IDEOGRAPHS)

GUESSED_ENCODING = FindingKind(
    "guessed-encoding", Severity.NOTE, "Reading", "A file is not Unicode, and was read in the likeliest code page."
)


def decode(name: str, content: bytes, encoding: str | None, notes: list[str], *, is_personal: bool = False) -> str:
    """Return a file's text. Its own byte-order mark or valid UTF-8 goes before the `encoding` that is given."""
    declared = next((codec for mark, codec in _MARKS if content.startswith(mark)), None)
    head = content[:2000]
    if not declared and head.count(0) > len(head) // 4:
        declared = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if not declared and len(re.findall(rb"[\x00-\x08\x0e-\x19]", head)) > 2:
        raise DataError(
            f"{name} is not a table in a known format: CSV, text, Excel, ODS, JSON, Parquet, R data, gzip or zip."
        )
    # An answer that is meant for another file of the same upload does not garble this one.
    attempts = [declared or "utf-8"]
    if encoding:
        attempts.append(encoding)
    for codec in attempts:
        try:
            text = content.decode(codec)
            break
        except UnicodeError as error:
            if codec == (encoding or declared):
                fault = f"{name} is not valid {codec} text ({error})."
                raise DataError(fault + " Name its encoding with " + flags.ENCODING + ".") from None
    else:
        text = content.decode(_guessed(name, content, notes, is_personal), "replace")
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        row = text.count("\n", 0, text.index("\x00")) + 1
        raise DataError(f"{name}, row {row}: it holds a NUL character, so the file may be damaged.")
    return text


def _guessed(name: str, content: bytes, notes: list[str], is_personal: bool) -> str:
    """Return the likeliest code page. Ask first if it is not a Latin one, and shows no word that the reader knows."""
    lenient = content.decode("utf-8", "replace")
    if len(re.findall(r"[^\x00-\x7f\ufffd]", lenient)) > 2 * lenient.count("\ufffd"):
        row = lenient.count("\n", 0, lenient.index("\ufffd")) + 1
        raise DataError(f"{name}, row {row}: the file is UTF-8, but this row has a byte that is not. Retype it.")
    first = re.search(rb"[\x80-\xff]", content)
    start = max(first.start() - 100, 0) if first else 0
    pieces = Counter(re.findall(rb"[A-Za-z]{0,40}[\x80-\xff][\x40-\xff]*", content[start : start + 2**20]))
    words = [word[:80] for word in list(pieces)[:300]]
    page = max(CODE_PAGES, key=lambda codec: sum(_likeness(word, codec) for word in words))
    shown = [word.decode(page, "replace") for word in words]
    sample = listing((f"'{word}'" for word in shown), 5)
    if page not in _LATIN and not any(vocabulary.sex_in(word) or vocabulary.column_role(word) for word in shown):
        raise NeedsAnswer(
            f"{name} is not UTF-8. Read as {page}, it says {sample}. Is that its encoding?", "encoding", page
        )
    guess = Message(f"{name} is not UTF-8, and was read as ", either(page, page))
    advice = (".",) if is_personal else (f": {sample}. If that looks wrong, give ", flags.ENCODING, ".")
    notes.append(GUESSED_ENCODING.found(guess, *advice))
    return page


def guessed_code_pages(notes: Iterable[str]) -> list[str]:
    """Return the code pages that these notes say were guessed."""
    guesses = [note for note in notes if isinstance(note, Finding) and note.code == GUESSED_ENCODING.code]
    return [piece.text for note in guesses for piece in note.pieces if piece.text in CODE_PAGES]


def _likeness(word: bytes, codec: str) -> float:
    """Return about 1 for each byte above ASCII that becomes a common letter in a well-formed word."""
    high = sum(byte > 127 for byte in word)
    try:
        text = word.decode(codec)
    except UnicodeError:
        return -high
    foreign = [letter for letter in text if not letter.isascii()]
    if codec in _IDEOGRAPHS:
        # An accent among Latin letters swallows the letter after it.
        if re.search(rb"[A-Za-z][\x80-\xff][A-Za-z]|^[\x80-\xff][A-Za-z]{3}", word) and re.search("[a-z]", text):
            return 0
        weight = {"cp949": 2.0, "gbk": 1.8, "cp932": 1.9, "cp950": 1.7}[codec]
        return weight * sum(_is_common_ideograph(letter, codec) for letter in foreign)
    letters = "".join(filter(str.isalpha, text))
    is_well_cased = letters in (letters.lower(), letters.upper(), letters.capitalize())
    if codec in _ALPHABETS:
        is_mixed = len(foreign) < len(letters) or len(foreign) < 2
        usual = sum(letter.lower() in _ALPHABETS[codec] for letter in foreign)
        if is_mixed or not is_well_cased:
            return 0
        return usual * (1.05 if letters[1:].islower() else 0.85)
    usual = sum(letter in _LATIN[codec] or letter.lower() in _LATIN[codec] for letter in foreign)
    is_all_accents = len(foreign) == len(text) > 1
    return usual * (1 if is_well_cased else 0.6) * (0.4 if is_all_accents else 1)


def _is_common_ideograph(letter: str, codec: str) -> bool:
    encoded = letter.encode(codec, "replace")
    if len(encoded) != 2 or _is_rare_syllable(letter):
        return False
    lowest, highest = _IDEOGRAPHS[codec]
    return lowest <= encoded[0] <= highest and (encoded[1] > 0xA0 or codec in ("cp932", "cp950"))


def _is_rare_syllable(letter: str) -> bool:
    """Tell whether a Korean syllable has a doubled initial or a clustered final.

    Chinese that is read as Korean is full of them.
    """
    initial, rest = divmod(ord(letter) - 0xAC00, 588)
    return 0 <= initial < 19 and (initial in (1, 4, 8, 10, 13) or rest % 28 not in (0, 1, 4, 8, 16, 17, 21))
