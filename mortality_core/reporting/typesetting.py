"""Formulas as runs of text: variables in a serif italic, in which I and l differ, with real sub- and superscripts.

In a formula, a[x,i] has a subscript, v^{j} a superscript, and any lone letter is a variable. In prose only the first
kind is recognised.
"""

import re
from dataclasses import replace
from html import escape
from typing import Any

import pandas as pd

from mortality_core.reporting.card import Card
from mortality_core.reporting.wording import in_words

# (tag, text): the tag is var, sub, sup, or empty.
Runs = list[tuple[str, str]]
SERIF = "Cambria, Georgia, 'Times New Roman', 'DejaVu Serif', serif"
_LETTER = "[A-Za-zα-ωℓ]"
_SYMBOL = rf"(?<![\w.])(?P<var>{_LETTER})(?P<number>\d?)\[(?P<sub>[xticjhT0-9,+−-]+)\]"
_IN_PROSE = re.compile(rf"{_SYMBOL}|(?:^|(?<=^Index ))(?P<lone>[A-Za-z])(?P<its_number>\d?)(?= of | \()")
_IN_A_FORMULA = re.compile(
    rf"{_SYMBOL}|\^\{{(?P<sup>[^}}]*)\}}|(?<=[ΣΠ])\[(?P<under>[^]]*)\]|(?<!\w)(?P<lone>{_LETTER}̄?)(?P<its_number>)(?![A-Za-z])"
)
# The columns of a table that hold our own words. All others may hold a user's.
_WORDED = ("Model", "model", "Basis", "Status", "Failure", "Found", "What is done")


def is_formula(text: str) -> bool:
    return bool(re.match(r"(log m|logit q|z) = ", text))


def runs_of(text: str, *, formula: bool = False) -> Runs:
    runs: Runs = []
    done = 0
    for found in (_IN_A_FORMULA if formula or is_formula(text) else _IN_PROSE).finditer(text):
        part = found.groupdict("")
        under = ",".join(filter(None, (part["number"], part["its_number"], part["sub"], part.get("under"))))
        runs += [("", text[done : found.start()]), ("var", part["var"] or part["lone"])]
        runs += [("sub", under.replace("-", "−")), ("sup", part.get("sup", ""))]
        done = found.end()
    return [(tag, run) for tag, run in [*runs, ("", text[done:])] if run]


def as_html(text: str, *, formula: bool = False) -> str:
    runs = runs_of(text, formula=formula)
    return "".join(f"<{tag}>{escape(run)}</{tag}>" if tag else escape(run) for tag, run in runs)


def _for_plotly(title: str) -> str:
    """The title is escaped already."""
    tags = {"var": f'<span style="font-family:{SERIF.replace(chr(39), "")};font-style:italic">{{}}</span>', "": "{}"}
    return "".join(tags.get(tag, f"<{tag}>{{}}</{tag}>").format(run) for tag, run in runs_of(in_words(title)))


def _titled(holder: dict[str, Any]) -> dict[str, Any]:
    """An axis or a colour bar."""
    return (
        holder | {"title": holder["title"] | {"text": _for_plotly(holder["title"]["text"])}}
        if "title" in holder
        else holder
    )


def _trace(trace: dict[str, Any]) -> dict[str, Any]:
    worded: dict[str, Any] = {"name": in_words(trace["name"])} if "name" in trace else {}
    if trace.get("type") in ("heatmap", "scatterpolar"):
        for key in ("y", "theta"):
            if trace.get(key) and isinstance(trace[key][0], str):
                worded[key] = list(map(in_words, trace[key]))
    if isinstance(trace.get("text"), str):
        worded["text"] = in_words(trace["text"])
    if "colorbar" in trace.get("marker", {}):
        worded["marker"] = trace["marker"] | {"colorbar": _titled(trace["marker"]["colorbar"])}
    return trace | worded


def for_people(card: Card) -> Card:
    """With titles for code names. Its numbers, and so its CSV, keep the names that programs know."""
    table, drawn = card.whole_table, card.figure
    if drawn:
        layout = drawn["layout"] | {key: _titled(own) for key, own in drawn["layout"].items() if key.endswith("axis")}
        if "annotations" in layout:
            layout["annotations"] = [note | {"text": in_words(note["text"])} for note in layout["annotations"]]
        drawn = {"data": list(map(_trace, drawn["data"])), "layout": layout}
    else:
        worded = [name for name in _WORDED if name in table and pd.api.types.is_string_dtype(table[name])]
        table = table.assign(**{name: table[name].map(in_words, na_action="ignore") for name in worded})
    title, aid, stamp = map(in_words, (card.title, card.aid, card.stamp))
    return replace(card, title=title, aid=aid, stamp=stamp, figure=drawn, table=table if card.shows_a_table else None)
