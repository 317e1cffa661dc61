"""Standard output and error that take any text, whatever their encoding."""

import codecs
import io
import sys

_HANDLER = "mortality-readable"
# The signs in formulas and messages.
_IN_ASCII = {
    "−": "-",
    "–": "-",
    "±": "+/-",
    "²": "^2",
    "√": "sqrt",
    "σ": "sigma",
    "\N{COMBINING MACRON}": "bar",
}


def accept_any_text() -> None:
    """Make the two streams escape what their encoding lacks.

    The encoding stays, since whoever reads the stream expects it. A redirected Windows console has cp1252.
    """
    codecs.register_error(_HANDLER, _readable)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def _readable(error: UnicodeError) -> tuple[str | bytes, int]:
    """Return a stand-in for a character. A letter is escaped and never dropped, so that two names stay distinct."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    character = error.object[error.start]
    if "\udc80" <= character <= "\udcff":  # A byte of a file's name that was not text to begin with.
        return character.encode("ascii", "surrogateescape"), error.start + 1
    escaped = character.encode("ascii", "backslashreplace").decode()
    return _IN_ASCII.get(character, escaped), error.start + 1
