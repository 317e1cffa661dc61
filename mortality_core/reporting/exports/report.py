"""The self-contained HTML report: a paper for a validator, which prints on A4.

It speaks of the chosen model. What concerns the other models of the contest stays in their rows of the backtest.
"""

from collections.abc import Iterable, Iterator
from datetime import date
from html import escape

import pandas as pd

from mortality_core._util.errors import MortalityError, message_of
from mortality_core._util.findings import Finding, gravest_first
from mortality_core._util.messages import Message
from mortality_core._util.version import __version__
from mortality_core.checks.contests import FEW_CELLS_DECIDE, SHOCK_DECIDES
from mortality_core.data.builtin import BUILTIN
from mortality_core.models.catalogue import CATALOGUE
from mortality_core.reporting.card import Card
from mortality_core.reporting.cards.validation_cards import certainty, league_of
from mortality_core.reporting.cards.value_cards import record_card
from mortality_core.reporting.conclusion import (
    conclusion_of,
    leading_values,
    own_table_in_words,
    valued_part,
    whom,
    worth_in_words,
    years_left_out,
)
from mortality_core.reporting.differences import settings_in_words
from mortality_core.reporting.exports import report_html as html
from mortality_core.reporting.exports.provenance import environment, provenance
from mortality_core.reporting.exports.report_text import limits_of, method_of
from mortality_core.reporting.exports.script import script, whole_run
from mortality_core.reporting.pages import PAGES, cards_for
from mortality_core.reporting.typesetting import as_html, formula
from mortality_core.reporting.view import Scene, View
from mortality_core.reporting.wording import title_of
from mortality_core.study.document import EXPORTED_DATA
from mortality_core.study.parts.facts import Facts, ValidationFacts
from mortality_core.study.parts.summary import leading_rows
from mortality_core.study.study_run import StudyRun

# The cards that make the argument, by their page and name.
_CHOSEN_CARDS = {
    "data": ("evidence", "quality", "trends", "gaps"),
    "forecast": ("rate-fan", "standard", "improvements", "processes"),
    "validation": ("folds", "league", "value-record", "past-annuity_due", "by-horizon", "coverage"),
    "tables": ("values", "fan-life_expectancy", "life-table"),
}
# These pages are sections of the paper, and those have none. Any other page that is not named above gets an appendix.
_WHOLE_PAGES = ("pension", "portfolio", "factors", "book", "year-end")
_PAGES_LEFT_OUT = ("summary", "compare", "map")
# The cards that a whole page or an appendix leaves out.
_CARDS_LEFT_OUT = ("fit-errors", "criteria")
# A warning on the ranking concerns every model in it, whichever it names.
_ON_THE_RANKING = (FEW_CELLS_DECIDE.code, SHOCK_DECIDES.code)
_NO_COUNTS = "The data are rates, with no deaths or exposures. How many deaths stand behind a rate is inferred."


def report(results: StudyRun, view: View | None = None) -> str:
    """Return the report as one HTML page, which needs no network."""
    bodies = {heading: _body(pieces) for heading, pieces in _Paper(results, view or View()).sections().items()}
    years = results.data.years
    written = f"Data of {years[0]}-{years[-1]}. Written on {date.today()} by Mortality Lab {__version__}."
    return html.document(
        title=f"Mortality of {whom(results.data)}: {title_of(results.study.model)}",
        subtitle=written + html.stamp(results.caveat(*results.parts)),
        sections={heading: body for heading, body in bodies.items() if body},
    )


def _body(pieces: Iterator[str]) -> str:
    """Return a section's HTML, or the reason why older results cannot fill it."""
    try:
        return "".join(pieces)
    except MortalityError as error:
        return html.paragraph(message_of(error))


def _warned(warnings: Iterable[str]) -> Iterator[str]:
    for warning in warnings:
        yield html.alarm("Warning", warning)


def _conclusions(facts: Facts) -> list[str]:
    """Return what a part concludes, if anything, with the explanation of what that rests on."""
    if facts.conclusions and facts.explanation:
        return [*facts.conclusions, facts.explanation]
    return list(facts.conclusions)


class _Paper:
    """The report's sections. Each is a method that yields pieces of HTML."""

    def __init__(self, results: StudyRun, view: View) -> None:
        last_fitted = max(set(results.data.years.tolist()) - set(years_left_out(results)))
        self.results = results
        self.view = view.but(abridged=True, at_year=view.at_year or last_fitted)
        self._cards_of_page: dict[str, dict[str, Card]] = {}

    def sections(self) -> dict[str, Iterator[str]]:
        """Return the sections in order, by their headings. One that yields nothing is not printed."""
        appendices = [name for name in PAGES if name not in (*_CHOSEN_CARDS, *_WHOLE_PAGES, *_PAGES_LEFT_OUT)]
        return {
            "Conclusion": self.conclusion(),
            "The data and their faults": self.data(),
            "Method": self.method(),
            "Backtest": self.backtest(),
            "Forecast and values": self.values(),
            "Sensitivities": self.sensitivities(),
            **{PAGES[name].title: self.whole_page(name) for name in _WHOLE_PAGES},
            "Limits": self.limits(),
            "How to reproduce it": self.reproduction(),
            **{f"Appendix: {PAGES[name].title}": self.whole_page(name) for name in appendices},
            "Appendix: Settings": self.settings(),
        }

    def conclusion(self) -> Iterator[str]:
        results = self.results
        paragraphs = conclusion_of(results).by_heading()
        own_table = own_table_in_words(results)
        if own_table:
            paragraphs["The own table"] = own_table
        if results.has("validation"):
            paragraphs["In the contest"] = self._rank()
        for part in filter(results.has, ("book", "pension")):
            paragraphs[f"The {part}"] = worth_in_words(results, part)
        yield html.definitions(paragraphs)
        # The contest's warnings stand with the backtest.
        warnings = self._warnings(*(part for part in results.parts if part != "validation"))
        yield from _warned(warnings)
        if not warnings:
            yield "<p>The product's checks raise no warning on this model.</p>"
        for part, reason in results.errors.items():
            yield html.alarm(f"No {part} result", reason)

    def data(self) -> Iterator[str]:
        data = self.results.data
        yield html.paragraph(f"{BUILTIN.get(data.name, data.name)}. Selected: {data.describe()}.")
        if data.source:
            yield html.paragraph(f"Source: {data.source}.")
        yield html.bullets([*data.notes, _NO_COUNTS] if data.deaths is None else data.notes)
        yield from self._cards("data", _CHOSEN_CARDS["data"])

    def method(self) -> Iterator[str]:
        for step in method_of(self.results):
            formulas = "".join(f'<p class="formula">{as_html(formula(line))}</p>' for line in step.formulas)
            yield f"<section><h3>{step.heading}</h3>{html.paragraph(step.text)}{formulas}</section>"

    def backtest(self) -> Iterator[str]:
        results = self.results
        if "summary/record" in results.table_names:
            yield "<p>The conclusion quotes this table, of the chosen model and its yardsticks.</p>"
            yield html.card_section(record_card(results.table("summary/record"), "record"))
        if not results.has("validation"):
            yield "<p>No contest between models was run.</p>"
            return
        yield (
            "<h3>The contest</h3><p>It is a test of its own, on all the populations. Each model is fitted to earlier "
            "years alone, and scored on later ones that it has not seen.</p>"
        )
        rows = [
            f"<tr><td>{escape(title_of(name))}</td><td>{as_html(formula(CATALOGUE[name].formula))}</td></tr>"
            for name in results.facts(ValidationFacts).models
            if name in CATALOGUE
        ]
        yield f"<table>{''.join(rows)}</table>"
        yield from _warned(self._warnings("validation"))
        yield from self._cards("validation", _CHOSEN_CARDS["validation"])

    def values(self) -> Iterator[str]:
        yield from _warned(self._warnings("forecast", "tables"))
        yield from self._cards("forecast", _CHOSEN_CARDS["forecast"])
        yield from self._cards("tables", _CHOSEN_CARDS["tables"])

    def sensitivities(self) -> Iterator[str]:
        yield from self._cards("summary", ("pandemic", "revisions"))
        yield from self._cards("tables", ("stresses", "across-models"))

    def whole_page(self, page: str) -> Iterator[str]:
        part = PAGES[page].part_for(self.results.study, self.view)
        if part and self.results.has(part):
            yield from _warned(self._warnings(part))
            yield from map(html.paragraph, _conclusions(self.results.parts[part].facts))
        yield from self._cards(page, [name for name in self._cards_by_name(page) if name not in _CARDS_LEFT_OUT])

    def limits(self) -> Iterator[str]:
        results = self.results
        yield html.bullets(limits_of(results))
        printed_elsewhere: set[str] = {*results.warnings, *results.data.notes}
        for part in results.parts.values():
            printed_elsewhere.update(_conclusions(part.facts))
        notes = [note for note in results.notes if note not in printed_elsewhere and not self._is_on_rivals_alone(note)]
        if notes:
            yield f"<h3>What was assumed</h3>{html.bullets(notes)}"

    def reproduction(self) -> Iterator[str]:
        results, study = self.results, self.results.study
        version = results.versions or __version__
        steps = [f"Install Mortality Lab {version} (“pip install .” in its folder), and run this in Python."]
        if study.data == ("spain",):
            steps.append("Fetch the Spanish tables once with “mortality download”.")
        if EXPORTED_DATA in (*study.data, *study.records, *study.standard, *study.curve):
            steps.append(f"It also needs {EXPORTED_DATA}, from the Export page of the study's link.")
        steps.append("The assertion checks that the data are the same, to the last digit.")
        yield html.paragraph(" ".join(steps))
        yield html.code(script(study, results.data))
        if valued_part(results):
            row = leading_values(results).iloc[0]
            figures = f"a life expectancy of {row['life_expectancy']:.6f} and an annuity of {row['annuity_due']:.6f}"
            yield html.paragraph(f"For {row['label']} it must print {figures}.")
        yield "<p>These further lines make every table of this paper again.</p>"
        yield html.code(f'{whole_run(study)}\nresults.to_html("again.html")\nresults.to_excel("again.xlsx")')
        rows = [
            f"<tr><td>{role}</td><td>Name</td><td>Date</td><td>Signature</td></tr>"
            for role in ("Prepared by", "Validated by")
        ]
        yield f'<h3>Sign-off</h3><table class="sign">{"".join(rows)}</table>'

    def settings(self) -> Iterator[str]:
        yield "<p>All are listed, though a model ignores those of other models.</p>"
        yield html.table(pd.DataFrame(settings_in_words(self.results).items(), columns=["Setting", "Value"]))
        yield "<h3>As the library names them, with versions</h3>"
        yield html.paragraph(f"With {environment()}. None is the model's usual choice.")
        yield html.table(provenance(self.results)[["setting", "value"]].rename(columns=str.capitalize))

    def _cards_by_name(self, page: str) -> dict[str, Card]:
        """Return a page's cards, or none if the results lack its part."""
        part = PAGES[page].part_for(self.results.study, self.view)
        if part and not self.results.has(part):
            return {}
        if page not in self._cards_of_page:
            self._cards_of_page[page] = {card.name: card for card in cards_for(page, self.results, self.view)}
        return self._cards_of_page[page]

    def _cards(self, page: str, names: Iterable[str]) -> Iterator[str]:
        """Yield those of these cards that the page has."""
        cards = self._cards_by_name(page)
        for name in names:
            if name in cards:
                yield html.card_section(cards[name])

    def _is_on_rivals_alone(self, finding: Finding) -> bool:
        """Return whether a finding concerns another model of the contest, and not the chosen one."""
        study = self.results.study
        contest = study.validation.models if study.validation else ()
        concerned = finding.concerns.models
        return study.model not in concerned and any(model in contest for model in concerned)

    def _warnings(self, *parts: str) -> list[Finding]:
        """Return these parts' warnings, the gravest first, without the contest's on other models alone."""
        warnings = []
        for part in parts:
            if not self.results.has(part):
                continue
            for warning in self.results.parts[part].facts.warnings_for(self.view.scale, self.view.measure):
                if part != "validation" or warning.code in _ON_THE_RANKING or not self._is_on_rivals_alone(warning):
                    warnings.append(warning)
        return gravest_first(warnings)

    def _rank(self) -> str:
        """Return where the chosen model stands in the league."""
        scene = Scene(self.results, self.view)
        league = league_of(scene)
        ranks = league.loc[league["model"] == self.results.study.model, "rank"].dropna()
        if ranks.empty:
            return "The model has no rank in the backtest of rates below."
        rank = ranks.item()
        text = f"In the backtest of rates below it is ranked {rank} of {len(league)}"
        if len(scene.data.labels) > 1:
            text += f" on all {len(scene.data.labels)} populations{self._rank_on_leading_population(scene)}"
        text += "."
        if rank != 1:
            text += f" The first is {title_of(league['model'].iloc[0])}."
        return Message(text, " ", certainty(league, self.results.facts(ValidationFacts).folds))

    def _rank_on_leading_population(self, scene: Scene) -> str:
        label = scene.data.labels[leading_rows(scene.data)[0]]
        scores = scene.table("validation/scores", by="population", group=label, scale=self.view.scale)
        errors = scores.set_index("model")["mse"]
        rank = errors.rank(method="min").get(self.results.study.model)
        return "" if pd.isna(rank) else f", and {rank:.0f} of {len(errors)} by MSE on {label} alone"
