"""The comparison of names, whatever their accents, case, spacing or word order."""

import re
import unicodedata
from functools import lru_cache

_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "ł": "l", "đ": "d", "ı": "i"})
_FILLERS = frozenset(
    {"the", "of", "and", "de", "del", "la", "las", "les", "el", "y", "i", "a", "di", "comunidad", "comunitat"}
    | {"autonoma", "foral", "region", "principado", "ciudad", "provincia", "prov"}
)


@lru_cache(maxsize=65536)
def plain(text: str) -> str:
    """Return a text in lower case, with no accents, and with its words separated by single spaces."""
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_LETTERS))
    return " ".join(re.findall(r"[^\W_]+", "".join(letter for letter in letters if not unicodedata.combining(letter))))


def name_keys(name: str) -> list[str]:
    """Return the keys under which two spellings of one place meet, the strictest first."""
    keys = []
    for spelling in [name, re.sub(r"^\s*\d+\s*|\s*\(.*?\)", "", name), *name.split("/")]:
        words = plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", spelling)).split()
        keys += ["".join(words), " ".join(sorted(set(words) - _FILLERS))]
    return [key for key in dict.fromkeys(keys) if key]


def words_of(text: str) -> set[str]:
    """Return the words of a name that tell it from others."""
    return set(plain(text).split()) - _FILLERS
