"""Cards as people see them: models by their titles, and formulas with real sub- and superscripts.

Only text that a card has marked is typeset, so a population called `A` or `k[t]` stays as it is written:

    Message(symbols("k[t]"), f" ({population}) of ", model_name(model))

In a `formula`, a[x,i] has a subscript, v^{j} a superscript, and any lone letter is a variable. `symbols` marks our own
prose, in which only the first kind is recognised. Variables are set in a serif italic, in which I and l differ.
"""

import re
from dataclasses import replace
from html import escape

from mortality_core._util.drawing.theme import with_messages_as
from mortality_core._util.messages import Message, Piece, pieces_of
from mortality_core.reporting.card import Card
from mortality_core.reporting.wording import in_words

# Each run is a tag and its text. The tag is 'var', 'sub' or 'sup', or empty for plain text.
Runs = list[tuple[str, str]]
SERIF = "Cambria, Georgia, 'Times New Roman', 'DejaVu Serif', serif"
_PLOTLY_VARIABLE = "font-family:" + SERIF.replace("'", "") + ";font-style:italic"

_LETTER = "[A-Za-zα-ωℓ]"
# Such as a[x] and k2[t,i].
_INDEXED = rf"(?<![\w.])(?P<variable>{_LETTER})(?P<number>\d?)\[(?P<index>[xticjhT0-9,+−-]+)\]"
# Such as k or k2, and nothing else.
_BARE_NAME = r"^(?P<lone_variable>[A-Za-z])(?P<lone_number>\d?)$"
_SUPERSCRIPT = r"\^\{(?P<superscript>[^}]*)\}"
_RANGE_OF_A_SUM = r"(?<=[ΣΠ])\[(?P<range>[^]]*)\]"
_LONE_LETTER = rf"(?<!\w)(?P<lone_variable>{_LETTER}\N{{COMBINING MACRON}}?)(?![A-Za-z])"
_IN_PROSE = re.compile(f"{_INDEXED}|{_BARE_NAME}")
_IN_A_FORMULA = re.compile(f"{_INDEXED}|{_SUPERSCRIPT}|{_RANGE_OF_A_SUM}|{_LONE_LETTER}")


class _Symbols(Piece):
    """A piece of our own prose that may hold symbols."""


class _Formula(Piece):
    """A piece that is a formula from end to end."""


def symbols(text: str) -> Message:
    """Mark a parameter's name, such as k2, or our own prose with symbols such as a[x] in it. Never mark a user's."""
    return Message(*(_Symbols(piece.text) if piece.kind == "text" else piece for piece in pieces_of(text)))


def formula(text: str) -> Message:
    """Mark a formula."""
    return Message(_Formula(text))


def is_formula(text: str) -> bool:
    return any(isinstance(piece, _Formula) for piece in pieces_of(text))


def runs_of(text: str) -> Runs:
    """Return a message as a page sets it, in runs of plain text, variables, subscripts and superscripts."""
    runs: Runs = []
    for piece in pieces_of(text):
        for tag, run in _runs_of_piece(piece):
            if runs and tag == runs[-1][0] == "":
                runs[-1] = ("", runs[-1][1] + run)
            elif run:
                runs.append((tag, run))
    return runs


def _runs_of_piece(piece: Piece) -> Runs:
    if not isinstance(piece, _Symbols | _Formula):
        return [("", in_words(Message(piece)))]
    pattern = _IN_A_FORMULA if isinstance(piece, _Formula) else _IN_PROSE
    runs: Runs = []
    done = 0
    for match in pattern.finditer(piece.text):
        groups = match.groupdict("")
        subscripts = [groups[name] for name in ("number", "lone_number", "index", "range") if groups.get(name)]
        runs += [
            ("", piece.text[done : match.start()]),
            ("var", groups["variable"] or groups["lone_variable"]),
            ("sub", ",".join(subscripts).replace("-", "−")),
            ("sup", groups.get("superscript", "")),
        ]
        done = match.end()
    return [*runs, ("", piece.text[done:])]


def as_html(text: str) -> str:
    """Return a message as a page sets it, in escaped HTML."""
    return "".join(f"<{tag}>{escape(run)}</{tag}>" if tag else escape(run) for tag, run in runs_of(text))


def _for_plotly(label: Message) -> str:
    """Return a figure's label, which is escaped already, in the little HTML that plotly reads."""
    html = []
    for tag, run in runs_of(label):
        if tag == "var":
            html.append(f'<span style="{_PLOTLY_VARIABLE}">{run}</span>')
        elif tag:
            html.append(f"<{tag}>{run}</{tag}>")
        else:
            html.append(run)
    return "".join(html)


def _in_words_with_symbols(text: str) -> Message:
    """Return a message as a page says it. Its symbols stay marked, for `runs_of` to set."""
    return Message(*(piece if piece.kind == "text" else in_words(Message(piece)) for piece in pieces_of(text)))


def for_people(card: Card) -> Card:
    """Return a card with titles in place of its marked names. Its numbers, and so its CSV, keep the code names."""
    return replace(
        card,
        title=_in_words_with_symbols(card.title),
        aid=_in_words_with_symbols(card.aid),
        stamp=in_words(card.stamp),
        figure=with_messages_as(_for_plotly, card.figure),
    )
