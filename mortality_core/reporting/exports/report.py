"""The self-contained HTML report: a paper for a validator, which prints on A4.

It speaks of the chosen model. What concerns the other models of the contest stays in their rows of the backtest.
"""

import json
from collections.abc import Iterable, Iterator
from datetime import date
from functools import cached_property
from html import escape
from itertools import chain

import pandas as pd

from mortality_core._util.errors import MortalityError
from mortality_core._util.findings import Finding, as_notes, gravest_first
from mortality_core._util.version import __version__
from mortality_core.data.builtin import BUILTIN
from mortality_core.models.catalogue import CATALOGUE
from mortality_core.reporting.card import Card, cell_text
from mortality_core.reporting.cards.validation_cards import certainty, league_of
from mortality_core.reporting.cards.value_cards import record_card
from mortality_core.reporting.conclusion import (
    conclusion_of,
    forecast_facts_of,
    leading_values,
    own_table_in_words,
    valued_part,
    whom,
)
from mortality_core.reporting.differences import settings_in_words
from mortality_core.reporting.exports.provenance import provenance
from mortality_core.reporting.exports.report_text import limits_of, method_of
from mortality_core.reporting.exports.script import script, whole_run
from mortality_core.reporting.pages import PAGES, cards_for, findings_of, warnings_for
from mortality_core.reporting.typesetting import SERIF, as_html, for_people, is_formula
from mortality_core.reporting.view import Scene, View
from mortality_core.reporting.wording import in_words, title_of
from mortality_core.study.document import EXPORTED_DATA
from mortality_core.study.parts.summary import leading_rows
from mortality_core.study.study_run import StudyRun

# The width between A4's margins, in CSS pixels.
_WIDTH = 680
_STYLE = f"""
@page{{size:A4;margin:18mm 15mm;@bottom-right{{content:counter(page) " / " counter(pages);font:9pt sans-serif}}}}
body{{font:10.5pt/1.45 system-ui,sans-serif;color:#1c2430;width:{_WIDTH}px;margin:2rem auto}}
h1{{font-size:19pt;line-height:1.2;margin-bottom:4px}}h2{{border-bottom:1px solid #ccd3dc;margin-top:2rem}}
h3{{margin:1.1rem 0 0;font-size:11pt}}
h2,h3,h2+p{{break-after:avoid}}p{{margin:.4rem 0}}.aid{{color:#4d5866;font-size:9.5pt}}
section,tr,.sign{{break-inside:avoid}}section.long{{break-inside:auto}}a{{color:#125e9e}}
table{{border-collapse:collapse;width:100%;font-size:8.5pt;font-variant-numeric:tabular-nums}}
td,th{{border-bottom:1px solid #e2e6eb;padding:2px 5px;text-align:left;vertical-align:top}}
td.text{{overflow-wrap:anywhere}}td.figure{{white-space:nowrap}}
pre{{background:#f3f5f8;padding:.7rem;white-space:pre-wrap;overflow-wrap:anywhere;font-size:8.5pt}}
strong{{color:#b3261e}}dt{{font-weight:600;margin-top:.5rem}}dd{{margin:0}}li{{overflow-wrap:anywhere}}
var,sub,sup,.formula{{font-family:{SERIF}}}.formula{{text-align:center;font-size:12pt}}sub,sup{{line-height:0}}
.sign td{{height:2.6rem;width:25%;border:1px solid #ccd3dc}}@media print{{body{{margin:0}}}}
"""
_DRAW = f"""
for (const place of document.querySelectorAll('[data-figure]')) {{
  const {{data, layout}} = JSON.parse(place.dataset.figure);
  Plotly.newPlot(place, data, {{...layout, width: {_WIDTH}}}, {{displayModeBar: false}});
}}
"""
# The cards that make the argument, by their page and name. A page that is not named here gets an appendix.
_CHOSEN = {
    "data": ("evidence", "quality", "trends", "gaps"),
    "forecast": ("rate-fan", "standard", "improvements", "processes"),
    "validation": ("folds", "league", "value-record", "past-annuity_due", "by-horizon", "coverage"),
    "tables": ("values", "fan-life_expectancy", "life-table"),
}
_LAST_YEARS = ("pandemic", "revisions")
_SENSITIVITIES = ("stresses", "across-models")
_LEFT_OUT = ("summary", "compare", "map")
_APPENDIX_SKIPS = ("fit-errors", "criteria")
_LONG_TABLE = 20
_NO_COUNTS = "The data are rates, with no deaths or exposures. How many deaths stand behind a rate is inferred."


class _Paper:
    def __init__(self, results: StudyRun, view: View) -> None:
        fitted = set(results.data.years.tolist()) - set(forecast_facts_of(results).get("left_out", ()))
        self.results, self.view = results, view.but(abridged=True, at_year=view.at_year or max(fitted))
        self._cards: dict[str, list[Card]] = {}

    def cards(self, page: str, names: Iterable[str] | None = None) -> Iterator[str]:
        part = PAGES[page].part_for(self.results.study, self.view)
        if part is None or self.results.has(part):
            if page not in self._cards:
                self._cards[page] = cards_for(page, self.results, self.view)
            found = {card.name: card for card in self._cards[page]}
            wanted = [name for name in found if name not in _APPENDIX_SKIPS] if names is None else names
            yield from (_card(for_people(found[name])) for name in wanted if name in found)

    def concerns_us(self, text: str) -> bool:
        study = self.results.study
        rivals = [name for name in (study.validation.models if study.validation else ()) if name != study.model]
        models = as_notes([text])[0].concerns.models
        return study.model in models or not set(rivals) & set(models)

    def warnings_of(self, *parts: str) -> list[Finding]:
        found = [
            (part, text)
            for part in parts
            if self.results.has(part)
            for text in warnings_for(self.results, part, self.view)
        ]
        return gravest_first(
            as_notes(
                text for part, text in found if part != "validation" or self.concerns_us(text) or "ranking" in text
            )
        )

    @cached_property
    def warnings(self) -> list[Finding]:
        """Those on its numbers; the ranking's stand with the backtest."""
        return self.warnings_of(*(part for part in self.results.parts if part != "validation"))

    def conclusion(self) -> Iterator[str]:
        results = self.results
        said = conclusion_of(results).by_heading()
        if own := own_table_in_words(results):
            said["The own table"] = own
        if results.has("validation"):
            said["In the contest"] = self._rank()
        for part in ("book", "pension"):
            if results.has(part):
                facts, total = results.parts[part].facts, results.table(f"{part}/total")["value"].item()
                when = f" on {facts['date']}" if "date" in facts else ""
                said[f"The {part}"] = (
                    f"It is worth {cell_text(total)}{when}, on {facts['basis']} at {facts['interest']}."
                )
        yield (
            "<dl>"
            + "".join(f"<dt>{name}</dt><dd>{escape(in_words(text))}</dd>" for name, text in said.items())
            + "</dl>"
        )
        yield from (
            _warned(self.warnings) if self.warnings else ["<p>The product's checks raise no warning on this model.</p>"]
        )
        yield from (
            f"<p><strong>No {part} result:</strong> {escape(in_words(why))}</p>" for part, why in results.errors.items()
        )

    def _rank(self) -> str:
        scene = Scene(self.results, self.view)
        league = league_of(scene)
        own = league[(league["model"] == self.results.study.model) & league["rank"].notna()]
        if own.empty:
            return "The model has no rank in the backtest of rates below."
        data = scene.data
        said = f"In the backtest of rates below it is ranked {own['rank'].item()} of {len(league)}"
        if len(data.labels) > 1:
            label = data.labels[leading_rows(data)[0]]
            scores = scene.table("validation/scores", by="population", group=label, scale=self.view.scale)
            errors = scores.set_index("model")["mse"]
            alone = errors.rank(method="min").get(self.results.study.model)
            said += f" on all {len(data.labels)} populations"
            said += "" if pd.isna(alone) else f", and {alone:.0f} of {len(errors)} by MSE on {label} alone"
        first = "" if own["rank"].item() == 1 else f" The first is {title_of(league['model'].iloc[0])}."
        return f"{said}.{first} {certainty(league, self.results.parts['validation'].facts['folds'])}"

    def data(self) -> Iterator[str]:
        data = self.results.data
        source = BUILTIN.get(data.name, data.name)
        yield f"<p>{escape(source)}. Selected: {escape(data.describe())}.</p>"
        yield _listed([*data.notes, *[_NO_COUNTS] * (data.deaths is None)])
        yield from self.cards("data", _CHOSEN["data"])

    def method(self) -> Iterator[str]:
        for step in method_of(self.results):
            formulas = "".join(f'<p class="formula">{as_html(own, formula=True)}</p>' for own in step.formulas)
            yield f"<section><h3>{step.heading}</h3><p>{escape(in_words(step.text))}</p>{formulas}</section>"

    def backtest(self) -> Iterator[str]:
        if "summary/record" in self.results.table_names:
            yield "<p>The conclusion quotes this table, of the chosen model and its yardsticks.</p>"
            yield _card(for_people(record_card(self.results.table("summary/record"), "record")))
        if not self.results.has("validation"):
            yield "<p>No contest between models was run.</p>"
            return
        yield (
            "<h3>The contest</h3><p>It is a test of its own, on all the populations. Each model is fitted to earlier "
            "years alone, and scored on later ones that it has not seen.</p>"
        )
        rivals = [CATALOGUE[name] for name in self.results.parts["validation"].facts["models"] if name in CATALOGUE]
        rows = (f"<tr><td>{title_of(own.name)}</td><td>{as_html(own.formula)}</td></tr>" for own in rivals)
        yield f"<table>{''.join(rows)}</table>"
        yield from _warned(self.warnings_of("validation"))
        yield from self.cards("validation", _CHOSEN["validation"])

    def values(self) -> Iterator[str]:
        yield from _warned(self.warnings_of("forecast", "tables"))
        yield from self.cards("forecast", _CHOSEN["forecast"])
        yield from self.cards("tables", _CHOSEN["tables"])

    def page(self, name: str) -> Iterator[str]:
        part = PAGES[name].part_for(self.results.study, self.view)
        if part and self.results.has(part):
            yield from _warned(self.warnings_of(part))
            yield from (f"<p>{escape(in_words(text))}</p>" for text in findings_of(self.results, part))
        yield from self.cards(name)

    def limits(self) -> Iterator[str]:
        results = self.results
        yield _listed(limits_of(results))
        said = {
            *results.warnings,
            *results.data.notes,
            *(text for part in results.parts for text in findings_of(results, part)),
        }
        if notes := [note for note in results.notes if note not in said and self.concerns_us(note)]:
            yield f"<h3>What was assumed</h3>{_listed(notes)}"

    def reproduction(self) -> Iterator[str]:
        results = self.results
        files = [name for kind in ("data", "records", "standard", "curve") for name in getattr(results.study, kind)]
        needs = (
            f" It also needs {EXPORTED_DATA}, from the Export page of the study's link."
            if EXPORTED_DATA in files
            else ""
        )
        fetch = " Fetch the Spanish tables once with “mortality download”." if results.study.data == ("spain",) else ""
        versions = results.versions or __version__
        yield (
            f"<p>Install Mortality Lab {versions} (“pip install .” in its folder), and run this in Python."
            f"{fetch}{needs} The assertion checks that the data are the same, to the last digit.</p>"
        )
        yield f"<pre>{escape(script(results.study, results.data))}</pre>"
        if valued_part(results):
            row = leading_values(results).iloc[0]
            figures = f"a life expectancy of {row['life_expectancy']:.6f} and an annuity of {row['annuity_due']:.6f}"
            yield f"<p>For {escape(row['label'])} it must print {figures}.</p>"
        again = f'{whole_run(results.study)}\nresults.to_html("again.html")\nresults.to_excel("again.xlsx")'
        yield f"<p>These further lines make every table of this paper again.</p><pre>{escape(again)}</pre>"
        cells = "".join(
            f"<tr><td>{role}</td><td>Name</td><td>Date</td><td>Signature</td></tr>"
            for role in ("Prepared by", "Validated by")
        )
        yield f'<h3>Sign-off</h3><table class="sign">{cells}</table>'

    def settings(self) -> Iterator[str]:
        yield "<p>All are listed, though a model ignores those of other models.</p>"
        yield _table(pd.DataFrame(settings_in_words(self.results).items(), columns=["Setting", "Value"]))
        yield "<h3>As the library names them, with versions</h3>"
        rows = provenance(self.results).set_index("setting")
        yield f"<p>With {escape(str(rows.at['exported by', 'meaning']))}. None is the model's usual choice.</p>"
        yield _table(rows["value"].reset_index().rename(columns=str.capitalize))

    def sections(self) -> dict[str, Iterator[str]]:
        own = {PAGES[name].title: self.page(name) for name in ("pension", "portfolio", "book")}
        others = [page for page in PAGES.values() if page.name not in (*_CHOSEN, *_LEFT_OUT) and page.title not in own]
        return {
            "Conclusion": self.conclusion(),
            "The data and their faults": self.data(),
            "Method": self.method(),
            "Backtest": self.backtest(),
            "Forecast and values": self.values(),
            "Sensitivities": chain(self.cards("summary", _LAST_YEARS), self.cards("tables", _SENSITIVITIES)),
            **own,
            "Limits": self.limits(),
            "How to reproduce it": self.reproduction(),
            **{f"Appendix: {page.title}": self.page(page.name) for page in others},
            "Appendix: Settings": self.settings(),
        }


def report(results: StudyRun, view: View | None = None) -> str:
    from plotly.offline import get_plotlyjs

    sections = {
        title: body for title, parts in _Paper(results, view or View()).sections().items() if (body := _joined(parts))
    }
    title = escape(f"Mortality of {whom(results.data)}: {title_of(results.study.model)}")
    stamp = f" <strong>{escape(in_words(caveat))}</strong>" if (caveat := results.caveat(*results.parts)) else ""
    years = f"{results.data.years[0]}-{results.data.years[-1]}"
    contents = "".join(f'<li><a href="#s{n}">{escape(name)}</a></li>' for n, name in enumerate(sections, 1))
    first, *rest = (
        f'<h2 id="s{n}">{n}. {escape(name)}</h2>{body}' for n, (name, body) in enumerate(sections.items(), 1)
    )
    written = f"Data of {years}. Written on {date.today()} by Mortality Lab {__version__}."
    opening = f'<h1>{title}</h1><p class="aid">{written}{stamp}</p>'
    body = f"{opening}{first}<section><h3>Contents</h3><ol>{contents}</ol></section>{''.join(rest)}"
    head = f'<meta charset="utf-8"><title>{title}</title><link rel="icon" href="data:,"><style>{_STYLE}</style>'
    scripts = f"<script>{get_plotlyjs()}</script><script>{_DRAW}</script>"
    return f'<!doctype html><html lang="en"><head>{head}</head><body>{body}{scripts}</body></html>'


def _joined(parts: Iterator[str]) -> str:
    """A section that older results cannot fill says so."""
    try:
        return "".join(parts)
    except MortalityError as error:
        return f"<p>{escape(in_words(str(error)))}</p>"


def _warned(warnings: Iterable[str]) -> Iterator[str]:
    return (f"<p><strong>Warning:</strong> {escape(in_words(warning))}</p>" for warning in warnings)


def _listed(texts: Iterable[str]) -> str:
    items = "".join(f"<li>{escape(in_words(text))}</li>" for text in texts)
    return items and f"<ul>{items}</ul>"


def _card(card: Card) -> str:
    content = f'<div data-figure="{escape(json.dumps(card.figure))}"></div>' if card.figure else ""
    content += _table(card.shown) if card.shows_a_table else ""
    stamp = f" <strong>{escape(card.stamp)}</strong>" if card.stamp else ""
    style = ' class="long"' * (not card.figure and len(card.shown) > _LONG_TABLE)
    heading = f"<h3{' class=formula' * is_formula(card.title)}>{as_html(card.title)}</h3>"
    return f'<section{style}>{heading}<p class="aid">{as_html(card.aid)}{stamp}</p>{content}</section>'


def _table(frame: pd.DataFrame) -> str:
    def cell(value: object) -> str:
        text = cell_text(value)
        style = " class=text" * (len(text) > 30) if isinstance(value, str) else " class=figure"
        return f"<td{style}>{escape(text)}</td>"

    head = "".join(f"<th>{escape(str(name))}</th>" for name in frame.columns)
    rows = "".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in frame.itertuples(index=False))
    return f"<table><thead><tr>{head}</tr></thead><tbody>{rows}</tbody></table>"
