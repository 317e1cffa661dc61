"""The answer in words: which model, what it gives, how it has done on these data, and what to watch.

The words are for people, so they name models by their titles.
"""

from typing import Any, NamedTuple

import pandas as pd

from mortality_core._util.errors import counted, listing
from mortality_core._util.messages import Message
from mortality_core.data.mortality_data import MortalityData, Population
from mortality_core.models.catalogue import AUTO, BASELINE, CATALOGUE, CONVERGING
from mortality_core.reporting.card import cell_text
from mortality_core.reporting.wording import data_title, in_words, title_of
from mortality_core.settings.pensions import Pension
from mortality_core.settings.valuation import Valuation
from mortality_core.study.document import name_today
from mortality_core.study.parts.facts import (
    BookFacts,
    PensionFacts,
    PortfolioFacts,
    ProjectionFacts,
    SummaryFacts,
    TablesFacts,
    ValuationFacts,
    ValueFacts,
)
from mortality_core.study.parts.summary import leading_rows, of_rows
from mortality_core.study.study_run import StudyRun
from mortality_core.study.value_backtest import value_summary

SEXES_IN_WORDS = {"male": "males", "female": "females", "total": "both sexes"}
_MEMBERS = {"male": "a man", "female": "a woman"}
_MOST_PLACES_NAMED = 3
_MOST_RIVALS_QUOTED = 3
_MOST_OWN_VALUES_QUOTED = 4
_WHY_AUTO = (
    "On the 26 countries that its method was chosen on, its squared error 11 to 20 years ahead was under half of "
    "Lee-Carter's."
)
_NO_RECORD = "There is no backtest of this model's values, so these data say nothing of how far to trust it."
# docs/forecasts.md has the record behind these.
BANDS_HOLD_FOR = 30
_STALE_YEARS = 3


class Conclusion(NamedTuple):
    """The paragraphs of the answer. One is empty where the results say nothing."""

    model: str
    values: str
    record: str
    assumptions: str
    watch: str

    def by_heading(self) -> dict[str, str]:
        """Return the paragraphs that are not empty, by their headings."""
        headings = ("Model", "What it gives", "On these data", "What it assumes", "What to watch")
        return {heading: text for heading, text in zip(headings, self, strict=True) if text}


def conclusion_of(results: StudyRun) -> Conclusion:
    part = valued_part(results)
    return Conclusion(
        model=_model(results),
        values=_values(results) if part else "",
        record=_record(results),
        assumptions=_assumptions(results),
        watch=_watch(results, part) if part else "",
    )


def whom(data: MortalityData) -> str:
    """Return whose mortality the data hold, as in 'Spain, females'."""
    names = list(dict.fromkeys(population.name for population in data.populations))
    sexes = dict.fromkeys(SEXES_IN_WORDS[population.sex] for population in data.populations if population.sex)
    place = listing(names) if len(names) <= _MOST_PLACES_NAMED else data_title(data.name)
    return f"{place}, {' and '.join(sexes)}" if sexes else place


def who(population: Population) -> str:
    """Return one population's place and sex, as in 'Spain, females'."""
    return f"{population.name}, {SEXES_IN_WORDS.get(population.sex, 'sex not stated')}"


def _first_computed(results: StudyRun, *parts: str) -> str | None:
    return next((part for part in parts if results.has(part)), None)


def valued_part(results: StudyRun) -> str | None:
    """Return the part whose values the conclusion quotes, if the results have one."""
    return _first_computed(results, "summary", "tables")


def projection_facts(results: StudyRun) -> ProjectionFacts | None:
    """Return what the results know of their forecast, if they have one."""
    part = _first_computed(results, "summary", "forecast")
    return results.facts(ProjectionFacts, part) if part else None


def years_left_out(results: StudyRun) -> list[int]:
    """Return the years that the forecast's fit left out."""
    facts = projection_facts(results)
    return facts.left_out if facts else []


def leading_values(results: StudyRun) -> pd.DataFrame:
    """Return the leading populations' values, with each one's `label`."""
    data = results.data
    rows = leading_rows(data)
    values = of_rows(results.table(f"{valued_part(results)}/values"), data, rows)
    return values.assign(label=[data.labels[row] for row in rows])


def long_term_rates(results: StudyRun, ages: tuple[int, ...]) -> dict[str, str]:
    """Return the yearly fall that the trend runs into, by the labels of the age groups that hold these ages.

    There are none for a model with no long-term rate.
    """
    data = results.data
    facts = projection_facts(results)
    if facts is None or not facts.long_term:
        return {}
    groups = [int(data.ages.searchsorted(age, "right")) - 1 for age in ages if age >= data.ages[0]]
    return {data.age_labels[group]: f"{facts.long_term[group]:z.2%}" for group in groups}


def with_band(row: Any, name: str) -> str:
    """Return one of a row's values with its 95% band, as in '15.20 (14.90 to 15.48)'."""
    lower, upper = row[f"{name}_lower_95"], row[f"{name}_upper_95"]
    return f"{row[name]:.2f} ({lower:.2f} to {upper:.2f})"


def cover_of(terms: Valuation) -> str:
    """Return how long an annuity pays, as in 'for life after 5 years'."""
    cover = f"for {terms.term} years" if terms.term else "for life"
    return f"{cover} after {terms.deferred} years" if terms.deferred else cover


def years_beyond(results: StudyRun, year: int) -> str:
    """Return a clause on how long after the data's end this year comes, or nothing if it does not."""
    last = int(results.data.years[-1])
    return f"{year} is {counted(year - last, 'year')} after the data end in {last}" if year > last else ""


def other_models(results: StudyRun, row: int) -> str:
    """Return where one population's annuity stands among those of the contest's other models, if there are any."""
    annuities = of_rows(results.table("tables/by_model"), results.data, [row])["annuity_due"]
    chosen, others = annuities.iloc[0], annuities.iloc[1:]
    if others.empty:
        return ""
    span = " to ".join(dict.fromkeys(f"{end:.2f}" for end in (others.min(), others.max())))
    if chosen < others.min():
        place = "below them all"
    elif chosen > others.max():
        place = "above them all"
    else:
        place = "among them"
    facts = results.facts(TablesFacts)
    on_years = ""
    if facts.set_apart:
        too = " too" if facts.set_apart == facts.left_out else ""
        on_years = f", which all leave out {listing(facts.set_apart)}{too},"
    return (
        f"The contest's other models{on_years} give annuities of {span} for {results.data.labels[row]}. "
        f"This one's {chosen:.2f} is {place}."
    )


def own_table_in_words(results: StudyRun) -> str:
    """Return a sentence on the annuities on the portfolio's own table, if there are any."""
    if "portfolio/values" not in results.table_names:
        return ""
    rows = results.table("portfolio/values").head(_MOST_OWN_VALUES_QUOTED).to_dict("records")
    annuities = [f"{row['population']} ({row['sex'] or 'all'}) {with_band(row, 'annuity_due')}" for row in rows]
    facts = results.facts(PortfolioFacts)
    rests_on = f" That table rests on the mortality of {facts.population}." if facts.population else ""
    return f"On the table of {facts.portfolio}, the annuity at {rows[0]['age']}: {'; '.join(annuities)}.{rests_on}"


def places_valued(results: StudyRun, part: str) -> str:
    """Return the places on whose mortality a pension or a book is valued. Releases up to 1.1 did not store them."""
    total = results.table(f"{part}/total")
    return str(total["population"].item()) if "population" in total else ""


def members_age(results: StudyRun) -> float:
    """Return the exact age of the one pension's member. With none given it is the data's first."""
    given = (results.study.valuation or Valuation()).age
    years = int(results.data.ages[0]) if given is None else given
    return years + (results.study.pension or Pension()).months / 12


def life_in_words(results: StudyRun) -> str:
    """Return whose the one pension is, as in 'a man aged 65 on 1 January 2026'."""
    facts = results.facts(PensionFacts)
    return f"{_MEMBERS.get(facts.member, 'a life')} aged {members_age(results):.4g} on 1 January {facts.year}"


def worth_in_words(results: StudyRun, part: str) -> Message:
    """Return a sentence on the value of the 'book' or the 'pension', with whose mortality it is on."""
    facts = results.facts(ValueFacts, part)
    total = results.table(f"{part}/total")["value"].item()
    when = f"on {facts.date}" if isinstance(facts, BookFacts) else f"for {life_in_words(results)}"
    worth = Message(f"It is worth {cell_text(total)} {when}, on ", facts.basis, " at ", facts.interest, ".")
    places = places_valued(results, part)
    return worth + f" That rests on the mortality of {places}." if places else worth


def is_on_auto(results: StudyRun) -> bool:
    """Tell whether the model in use is today's automatic one."""
    return name_today(results.study, results.study.model) == AUTO


def _model(results: StudyRun) -> str:
    name = name_today(results.study, results.study.model)
    if is_on_auto(results):
        return f"We recommend the automatic model, which is in use. {_WHY_AUTO}"
    use = f" {in_words(CATALOGUE[name].use)}" if name in CATALOGUE else ""
    return (
        f"In use: {title_of(name)}, which you chose.{use} For a table to reserve on we recommend the automatic model, "
        "unless a backtest over a long horizon speaks clearly for another."
    )


def _values(results: StudyRun) -> str:
    terms = results.study.valuation or Valuation()
    rows = leading_values(results).to_dict("records")
    clauses = [
        f"{row['label']} has a life expectancy of {with_band(row, 'life_expectancy')} years, and an annuity worth "
        f"{with_band(row, 'annuity_due')}"
        for row in rows
    ]
    kind = "with the improvements to come (cohort)" if terms.cohort else "on that year's rates alone (period)"
    return (
        f"At age {rows[0]['age']} in {rows[0]['year']}, {kind}: {'; '.join(clauses)}. The annuity pays 1 a year in "
        f"advance {cover_of(terms)}, at {terms.interest * 100:g}% interest. In brackets are the 95% bands."
    )


def quoted_backtest(results: StudyRun) -> str | None:
    """Return the name of the backtest of values that the conclusion quotes: the summary's, or else the contest's."""
    for name in ("summary/record", "validation/values"):
        if name in results.table_names:
            return name if (results.table(name)["model"] == results.study.model).any() else None
    return None


def _record(results: StudyRun) -> str:
    """Return how the model's values would have done at past dates."""
    model = results.study.model
    backtest = quoted_backtest(results)
    if backtest is None:
        reason = results.facts(SummaryFacts).no_record if results.has("summary") else ""
        return f"{_NO_RECORD} {in_words(reason)}".strip()
    cases = results.table(backtest)
    scores = value_summary(cases).set_index(["value", "model"])
    annuity, expectancy = scores.loc["annuity_due"], scores.loc["life_expectancy"]
    places = listing(cases["population"].unique(), _MOST_PLACES_NAMED)
    origins = listing(sorted(cases["origin"].unique().tolist()))
    age, term = cases["age"].iloc[0], cases["term"].iloc[0]
    chosen = annuity.loc[model]
    return (
        f"Run for {places} at the end of {origins}, on the years known then, it would have missed the {term}-year "
        f"annuity at {age} by {_against_others(annuity, model, 2)}, and e{age} after {term} years by "
        f"{_against_others(expectancy, model, 1)}. These are mean absolute errors. The annuity's 95% band held in "
        f"{round(chosen['coverage_95'] * chosen['cases'])} of {counted(int(chosen['cases']), 'case')}. "
        "So few prove little."
    )


def _against_others(scores: pd.DataFrame, model: str, digits: int) -> str:
    """Return the model's error, with those of its best rivals in brackets."""
    errors = scores["absolute_error"]
    best_rivals = errors.drop(index=model).sort_values().head(_MOST_RIVALS_QUOTED)
    text = f"{errors[model]:.{digits}%}"
    if len(best_rivals):
        rivals = "; ".join(f"{title_of(str(name))} {error:.{digits}%}" for name, error in best_rivals.items())
        text += f" (against {rivals})"
    return text


def _assumptions(results: StudyRun) -> str:
    study = results.study
    facts = projection_facts(results)
    sentences = []
    if study.fit.exclude_years:
        sentences.append(f"You left out {listing(study.fit.exclude_years)}.")
    if facts and facts.year_weights:
        sentences.append(f"It counts {listing(f'{year} at {100 * weight:g}%' for year, weight in facts.year_weights)}.")
    if facts and facts.explanation:
        sentences.append(in_words(facts.explanation))
    if study.model in CATALOGUE and study.model not in (CONVERGING, BASELINE):
        sentences.append("The trend of the years fitted goes on, as its index process projects it.")
    return " ".join(sentences)


def _watch(results: StudyRun, part: str) -> str:
    """Return what to watch in the values of this part."""
    sentences = []
    warnings = len(results.parts[part].warnings)
    if warnings == 1:
        sentences.append("There is a warning on these numbers.")
    elif warnings:
        sentences.append(f"There are {warnings} warnings on these numbers.")
    year = results.facts(ValuationFacts, part).year
    if year - int(results.data.years[-1]) >= _STALE_YEARS:
        sentences.append(
            f"{years_beyond(results, year)}, so even today's rates are a forecast; newer data would firm them up."
        )
    if (results.study.valuation or Valuation()).cohort:
        sentences.append(
            f"The later years of a cohort rest on the long-term trend, and beyond {BANDS_HOLD_FOR} years ahead the "
            "bands are too narrow."
        )
    model_risk = _model_risk(results)
    if model_risk:
        sentences.append(model_risk)
    sentences.append("The bands foresee no pandemic, and insured lives often outlive a population.")
    return " ".join(sentences)


def _model_risk(results: StudyRun) -> str:
    """Return what the contest's other models give, or else what Lee-Carter gives."""
    in_the_contest = other_models(results, leading_rows(results.data)[0]) if results.has("tables") else ""
    if in_the_contest or not results.has("summary"):
        return in_the_contest
    facts = results.facts(SummaryFacts)
    if not facts.lee_carter:
        return ""
    chosen = leading_values(results).iloc[0]
    on_years = f"without {listing(facts.set_apart)}" if facts.set_apart else "on the same years"
    return (
        f"Models differ: Lee-Carter, {on_years}, gives {chosen['label']} an annuity of {facts.lee_carter:.2f} "
        f"({facts.lee_carter / chosen['annuity_due'] - 1:+.1%})."
    )
