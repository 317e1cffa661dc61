"""The sheets that hold what the workbook's first sheet quotes, and which of its lines rests on which sheets."""

from collections.abc import Iterator

import pandas as pd

from mortality_core.reporting import conclusion
from mortality_core.reporting.conclusion import leading_values, projection_facts, quoted_backtest, valued_part
from mortality_core.reporting.exports.sheets import QUOTED_BACKTEST, QUOTED_VALUES, Sheet, title_of_table
from mortality_core.reporting.wording import in_words
from mortality_core.settings.valuation import Valuation
from mortality_core.study.parts.facts import PensionFacts, SummaryFacts, TablesFacts, ValuationFacts
from mortality_core.study.study_run import StudyRun
from mortality_core.study.value_backtest import value_summary

_ERRORS, _FIGURES = "Quoted errors", "Quoted figures"
_FROM_THE_MANUAL = "These figures are from the product's manual, and not from these data."
_NOT_STORED = "These results were stored without a table of the model's figures. Run the study again for that."


def quoted_sheets(results: StudyRun) -> Iterator[Sheet]:
    """Yield the sheets of what the first sheet quotes from the summary, or works out from other tables."""
    if results.has("summary"):
        holds = "The values that this first sheet quotes, with their bands"
        yield Sheet(QUOTED_VALUES, holds, results.table("summary/values"), "summary")
    backtest = quoted_backtest(results)
    if backtest:
        cases = results.table(backtest)
        part, _, _ = backtest.partition("/")
        if part == "summary":
            yield Sheet(
                QUOTED_BACKTEST, "The backtest of values that this first sheet quotes, case by case", cases, part
            )
        errors = value_summary(cases)
        errors["held_95"] = (errors["coverage_95"] * errors["cases"]).round().astype(int)
        holds = f"The mean errors of the sheet “{title_of_table(backtest)}”, and how often its bands held"
        yield Sheet(_ERRORS, holds, errors, part)
    figures = pd.DataFrame([*_terms(results), *_assumed(results), *_to_watch(results)], columns=["figure", "value"])
    if len(figures):
        yield Sheet(_FIGURES, "The other figures that this first sheet quotes, unrounded; 0.01 is 1%", figures)


def _terms(results: StudyRun) -> Iterator[tuple[str, float]]:
    """Yield the terms that the sheet Settings lacks where they were left to their defaults."""
    if valued_part(results) or results.has("pension") or results.has("book"):
        yield "Flat rate of interest", (results.study.valuation or Valuation()).interest
    if results.has("pension"):
        yield "Age of the pension's member", conclusion.members_age(results)
        yield "Year on whose 1 January the pension is valued", results.facts(PensionFacts).year


def _assumed(results: StudyRun) -> Iterator[tuple[str, float]]:
    facts = projection_facts(results)
    if facts:
        yield from ((f"Weight of the year {year}", weight) for year, weight in facts.year_weights)
        yield from ((in_words(caption), value) for caption, value in facts.figures)


def _to_watch(results: StudyRun) -> Iterator[tuple[str, float]]:
    part = valued_part(results)
    if not part:
        return
    facts = results.facts(ValuationFacts, part)
    last_year = int(results.data.years[-1])
    yield "Last year of the data", last_year
    yield "Valuation year", facts.year
    yield "Years from the one to the other", facts.year - last_year
    yield "Warnings on the values, which are on the sheet Notes", len(results.parts[part].warnings)
    yield "Years ahead for which the bands hold, by the product's manual", conclusion.BANDS_HOLD_FOR
    yield from (("Year that the other models leave out", year) for year in facts.set_apart)
    if isinstance(facts, SummaryFacts) and facts.lee_carter:
        chosen = leading_values(results).iloc[0]
        yield f"Annuity on Lee-Carter: {chosen['label']}", facts.lee_carter
        yield "Its difference from the annuity on the model in use", facts.lee_carter / chosen["annuity_due"] - 1


def where_from(*sheets: str) -> str:
    """Return the sentence that names the sheets with a line's figures."""
    return f"Figures: {', '.join(f'“{title}”' for title in sheets)}."


def traced_worth(results: StudyRun, part: str) -> str:
    """Return the sentence on the value of the 'book' or the 'pension', followed by where its figures are."""
    sheets = [title_of_table(f"{part}/{table}") for table in ("total", "bases")]
    return f"{in_words(conclusion.worth_in_words(results, part))} {where_from(*sheets, _FIGURES, 'Settings')}"


def traced_conclusion(results: StudyRun) -> dict[str, str]:
    """Return the conclusion's paragraphs by their headings, each followed by where its figures are."""
    said = conclusion.conclusion_of(results)
    part, backtest, facts = valued_part(results), quoted_backtest(results), projection_facts(results)
    values = [title_of_table(f"{part}/values")] if part else []
    has_rivals = results.has(TablesFacts.part) and results.table("tables/by_model")["model"].nunique() > 1
    rivals = [title_of_table("tables/by_model")] if has_rivals else []
    assumed = where_from(*[_FIGURES] if any(_assumed(results)) else [], "Settings")
    if facts and facts.explanation and not facts.figures:
        assumed += f" {_NOT_STORED}"
    sources = conclusion.Conclusion(
        model=_FROM_THE_MANUAL if conclusion.is_on_auto(results) else "",
        values=where_from(*values, _FIGURES, "Settings"),
        record=where_from(_ERRORS, title_of_table(backtest)) if backtest else "",
        assumptions=assumed,
        watch=where_from(_FIGURES, *rivals),
    )
    traced = [f"{text} {source}".strip() if text else "" for text, source in zip(said, sources, strict=True)]
    return conclusion.Conclusion(*traced).by_heading()
