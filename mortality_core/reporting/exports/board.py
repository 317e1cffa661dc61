"""Two printable pages for a board, from a year-end's stored sums. They call things by the names that people gave."""

import json
import re
import shlex
from dataclasses import replace
from html import escape

from mortality_core._util.errors import MortalityError
from mortality_core.reporting.card import Card
from mortality_core.reporting.cards.year_end_cards import basis_title, cards_of_year_end
from mortality_core.reporting.exports import report_html as html
from mortality_core.reporting.wording import in_words
from mortality_core.study.parts.facts import SideFacts, YearEndFacts
from mortality_core.study.parts.part import Part
from mortality_core.study.study_run import StudyRun

# The second page has room for so many characters of warnings.
_ROOM_FOR_WARNINGS = 900
# What a warning takes up beyond its characters: the rest of its last line.
_A_LINE = 70
_FIRST_SENTENCE = re.compile(r".*?\.(?= [A-Z]|$)", re.DOTALL)
_STYLE = """
body{font-size:9.5pt;line-height:1.35}h1{font-size:15pt;margin-top:0}h3{margin-top:.7rem}
p{margin:.2rem 0}ul{margin:.2rem 0;padding-left:1.1rem}.aid,li{font-size:8.5pt}
pre{font-size:7.5pt;padding:.4rem;margin:.3rem 0}@media print{pre{display:none}}
.headlines,.pair{display:flex;gap:18px}.headlines>div,.pair>section{flex:1}
.headlines{margin-top:.8rem}.headlines b{display:block;font-size:17pt}
td:not(:first-child,.text),.first td:first-child{white-space:nowrap}
:is(td,th):not(:first-child){text-align:right}
.second>section :is(td,th):last-child{text-align:left;padding-left:12px}
.second{break-before:page}@media screen{.second{margin-top:2rem;border-top:1px solid #ccd3dc}}
"""


def board_of(results: StudyRun) -> str:
    """Return the board's pages of a Study's results."""
    if not results.has(YearEndFacts.part):
        raise MortalityError(
            results.errors.get(YearEndFacts.part, "The board's pages need a year-end, with two books.")
        )
    return board_pages(results.parts[YearEndFacts.part], results.caveat(YearEndFacts.part))


def board_pages(part: Part, caveat: str = "") -> str:
    """Return the two pages as one HTML file, which needs no network."""
    facts = part.facts
    assert isinstance(facts, YearEndFacts)
    cards = cards_of_year_end(part)
    steps = cards["year-end-steps"]
    title = f"{facts.scheme}: year-end" if facts.scheme else "Year-end"
    headlines = "".join(
        f'<div>{escape(caption)}<b>{escape(figure)}</b><span class="aid">{escape(line)}</span></div>'
        for caption, figure, line in steps.headlines
    )
    period = f"From {facts.opening.date} to {facts.closing.date}." + html.stamp(caveat or " ".join(facts.stamps))
    first = [
        f'<h1>{escape(title)} {facts.closing.date}</h1><p class="aid">{period}</p>',
        f'<div class="headlines">{headlines}</div>',
        html.card_section(_sized(steps, 680, 280)),
        html.card_section(cards["year-end-bases"]),
        _side_by_side(cards["year-end-counts"], cards["year-end-deaths"]),
    ]
    second = [
        html.card_section(cards["capital"]),
        _side_by_side(_sized(cards["capital-by-year"], 330, 190), _without_values(cards["value-stresses"])),
        f"<h3>Open warnings</h3>{_warnings(facts)}",
        f"<h3>To reproduce every figure</h3>{_reproduction(facts)}",
    ]
    return html.page(
        title, f'<div class="first">{"".join(first)}</div><div class="second">{"".join(second)}</div>', _STYLE
    )


def _sized(card: Card, width: int, height: int) -> Card:
    assert card.figure
    layout = card.figure["layout"] | {"width": width, "height": height}
    layout["margin"] = layout["margin"] | {"t": 8}
    return replace(card, figure=card.figure | {"layout": layout})


def _side_by_side(*cards: Card) -> str:
    return f'<div class="pair">{"".join(map(html.card_section, cards))}</div>'


def _without_values(stresses: Card) -> Card:
    table = stresses.whole_table.drop(columns="Value").iloc[1:]
    return replace(stresses, title="Sensitivities", table=table.rename(columns={"Change, %": "%"}))


def _by_their_names(text: str, facts: YearEndFacts) -> str:
    """Return a warning with each basis under its given name, in place of that of its model and its file."""
    sides = sorted((facts.closing, facts.opening), key=lambda side: -len(side.basis))
    titles = {in_words(side.basis): basis_title(side, facts) for side in reversed(sides)}
    return re.sub(
        "|".join(re.escape(in_words(side.basis)) for side in sides), lambda name: titles[name[0]], in_words(text)
    )


def _warnings(facts: YearEndFacts) -> str:
    """Return the warnings, the gravest first. If they do not fit, each keeps only its first sentence."""
    texts = [_by_their_names(warning, facts) for warning in facts.warnings]
    if not texts:
        return "<p>The checks raise no warning.</p>"
    if sum(len(text) + _A_LINE for text in texts) > _ROOM_FOR_WARNINGS:
        texts = [sentence[0] if sentence else text for text in texts for sentence in [_FIRST_SENTENCE.match(text)]]
    shown = texts[:1]
    for text in texts[1:]:
        if sum(len(one) + _A_LINE for one in (*shown, text)) > _ROOM_FOR_WARNINGS:
            return html.bullets(
                [*shown, f"And {len(texts) - len(shown)} more, none of them graver. The actuary has them all."]
            )
        shown.append(text)
    return html.bullets(shown)


def _flags(side: SideFacts, prefix: str, word: str) -> str:
    interest = f"curve {word}-curve.csv" if side.interest is None else f"interest {side.interest:.12g}"
    spouses = f" --{prefix}spouse-basis {word}-spouses.zip" if side.has_spouse_basis else ""
    answers = f" --{word}-answers {shlex.quote(json.dumps(side.answers, ensure_ascii=False))}" if side.answers else ""
    return f"--{prefix}date {side.date} --{prefix}basis {word}-basis.zip{spouses} --{prefix}{interest}{answers}"


def _reproduction(facts: YearEndFacts) -> str:
    inputs = []
    for side, word in ((facts.opening, "Opening"), (facts.closing, "Closing")):
        saved = f"saved with the checksum {side.checksum[:12]}" if side.checksum else "once it is saved as a file"
        curve = f"; the curve “{side.curve}”" if side.curve else ""
        inputs.append(f"{word}: the book “{side.book}”; {basis_title(side, facts)}, {saved}{curve}.")
    settings = "".join(f" --{name.replace('_', '-')} {value}" for name, value in facts.settings.items())
    command = (
        f"mortality change opening.csv closing.csv {_flags(facts.opening, 'opening-', 'opening')} "
        f"{_flags(facts.closing, '', 'closing')}{settings} --board board.html"
    )
    made = (
        f"Computed by Mortality Lab {facts.version}. The file of these pages ends with the command that does it again."
    )
    return html.bullets([*inputs, made]) + html.code(command)
