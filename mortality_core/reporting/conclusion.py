"""The answer in words: which model, what it gives, how it has done on these data, and what to watch."""

from typing import Any, NamedTuple

import pandas as pd

from mortality_core._util.errors import counted, listing
from mortality_core.data.mortality_data import MortalityData
from mortality_core.models.catalogue import AUTO, BASELINE, CATALOGUE, CONVERGING
from mortality_core.reporting.wording import data_title, in_words, title_of
from mortality_core.settings.valuation import Valuation
from mortality_core.study.document import name_today
from mortality_core.study.parts.summary import leading_rows, of_rows
from mortality_core.study.study_run import StudyRun
from mortality_core.study.value_backtest import VALUES, value_summary

_SEXES = {"male": "males", "female": "females", "total": "both sexes"}
_WHY_AUTO = (
    "On the 26 countries that its method was chosen on, its squared error 11 to 20 years ahead was under half of "
    "Lee-Carter's."
)
_NO_RECORD = "There is no backtest of this model's values, so these data say nothing of how far to trust it."
# docs/forecasts.md has the record behind these.
_BANDS_HOLD_FOR = 30
_STALE_YEARS = 3


class Conclusion(NamedTuple):
    """Each is a paragraph, and empty where the results say nothing."""

    model: str
    values: str
    record: str
    assumptions: str
    watch: str

    def by_heading(self) -> dict[str, str]:
        headings = ("Model", "What it gives", "On these data", "What it assumes", "What to watch")
        return {heading: text for heading, text in zip(headings, self, strict=True) if text}


def whom(data: MortalityData) -> str:
    """'Spain, females'."""
    names = list(dict.fromkeys(population.name for population in data.populations))
    sexes = " and ".join(dict.fromkeys(_SEXES[p.sex] for p in data.populations if p.sex))
    place = listing(names) if len(names) <= 3 else data_title(data.name)
    return f"{place}, {sexes}" if sexes else place


def valued_part(results: StudyRun) -> str | None:
    return next((part for part in ("summary", "tables") if results.has(part)), None)


def leading_values(results: StudyRun) -> pd.DataFrame:
    """With a `label` for each population."""
    data = results.data
    rows = leading_rows(data)
    return of_rows(results.table(f"{valued_part(results)}/values"), data, rows).assign(
        label=[data.labels[r] for r in rows]
    )


def with_band(row: Any, name: str) -> str:
    return f"{row[name]:.2f} ({row[f'{name}_lower_95']:.2f} to {row[f'{name}_upper_95']:.2f})"


def cover_of(terms: Valuation) -> str:
    cover = f"for {terms.term} years" if terms.term else "for life"
    return f"{cover} after {terms.deferred} years" if terms.deferred else cover


def years_beyond(results: StudyRun, year: int) -> str:
    last = int(results.data.years[-1])
    return f"{year} is {counted(year - last, 'year')} after the data end in {last}" if year > last else ""


def _model(results: StudyRun) -> str:
    name = name_today(results.study, results.study.model)
    if name == AUTO:
        return f"We recommend the automatic model, which is in use. {_WHY_AUTO}"
    use = f" {CATALOGUE[name].use}" if name in CATALOGUE else ""
    return (
        f"In use: {title_of(name)}, which you chose.{use} For a table to reserve on we recommend the automatic model, "
        "unless a backtest over a long horizon speaks clearly for another."
    )


def forecast_facts_of(results: StudyRun) -> dict[str, Any]:
    return next((results.parts[part].facts for part in ("summary", "forecast") if results.has(part)), {})


def _assumptions(results: StudyRun) -> str:
    study, facts, said = results.study, forecast_facts_of(results), []
    if years := study.fit.exclude_years:
        said.append(f"You left out {listing(years)}.")
    if weights := facts.get("year_weights"):
        said.append(f"It counts {listing(f'{year} at {100 * weight:g}%' for year, weight in weights)}.")
    said.append(in_words(facts.get("explanation", "")))
    if study.model in CATALOGUE and study.model not in (CONVERGING, BASELINE):
        said.append("The trend of the years fitted goes on, as its index process projects it.")
    return " ".join(filter(None, said))


def long_term_rates(results: StudyRun, ages: tuple[int, ...]) -> dict[str, str]:
    """The yearly fall that the trend runs into, by the age groups that hold these ages. Empty for other models."""
    data, rates = results.data, forecast_facts_of(results).get("long_term")
    at = [int(data.ages.searchsorted(age, "right")) - 1 for age in ages if rates and age >= data.ages[0]]
    return {data.age_labels[x]: f"{rates[x]:z.2%}" for x in at if rates}


def other_models(results: StudyRun, row: int) -> str:
    """Where the annuity stands among those of the contest's other models."""
    rows = of_rows(results.table("tables/by_model"), results.data, [row])
    own, others = rows["annuity_due"].iloc[0], rows["annuity_due"].iloc[1:]
    if others.empty:
        return ""
    span = " to ".join(dict.fromkeys(f"{end:.2f}" for end in (others.min(), others.max())))
    place = "below them all" if own < others.min() else "above them all" if own > others.max() else "among them"
    facts = results.parts["tables"].facts
    # Results of release 1.1 name only the years left out.
    years = facts.get("set_apart", facts.get("left_out"))
    alike = f", which all leave out {listing(years)}{' too' * (years == facts['left_out'])}," if years else ""
    return (
        f"The contest's other models{alike} give annuities of {span} for {results.data.labels[row]}. "
        f"This one's {own:.2f} is {place}."
    )


def _values(results: StudyRun) -> str:
    terms, rows = results.study.valuation or Valuation(), leading_values(results).to_dict("records")
    each = [
        f"{row['label']} has a life expectancy of {with_band(row, 'life_expectancy')} years, and an annuity worth "
        f"{with_band(row, 'annuity_due')}"
        for row in rows
    ]
    kind = "with the improvements to come (cohort)" if terms.cohort else "on that year's rates alone (period)"
    return (
        f"At age {rows[0]['age']} in {rows[0]['year']}, {kind}: {'; '.join(each)}. The annuity pays 1 a year in "
        f"advance {cover_of(terms)}, at {terms.interest * 100:g}% interest. In brackets are the 95% bands."
    )


def _record(results: StudyRun) -> str:
    name = next((own for own in ("summary/record", "validation/values") if own in results.table_names), None)
    model = results.study.model
    if name is None or not ((cases := results.table(name))["model"] == model).any():
        reason = results.parts["summary"].facts.get("no_record", "") if results.has("summary") else ""
        return f"{_NO_RECORD} {reason}".strip()
    scores, places = value_summary(cases).set_index(["value", "model"]), cases["population"].unique()
    annuity, expectancy = (scores.loc[value] for value in VALUES)
    own, age, term = annuity.loc[model], cases["age"].iloc[0], cases["term"].iloc[0]
    return (
        f"Run for {listing(places, 3)} at the end of {listing(sorted(cases['origin'].unique().tolist()))}, on the "
        f"years known then, it would have missed the {term}-year annuity at {age} by "
        f"{_against_others(annuity, model, 2)}, and e{age} after {term} years by "
        f"{_against_others(expectancy, model, 1)}. These are mean absolute errors. The annuity's 95% band held in "
        f"{round(own['coverage_95'] * own['cases'])} of {counted(int(own['cases']), 'case')}. So few prove little."
    )


def _against_others(scores: pd.DataFrame, model: str, digits: int) -> str:
    errors = scores["absolute_error"]
    others = errors.drop(index=model).sort_values().head(3)
    rivals = "; ".join(f"{title_of(str(name))} {error:.{digits}%}" for name, error in others.items())
    return f"{errors[model]:.{digits}%}" + f" (against {rivals})" * bool(rivals)


def _watch(results: StudyRun, warnings: int) -> str:
    said = (
        [f"There {'is a warning' if warnings == 1 else f'are {warnings} warnings'} on these numbers."]
        if warnings
        else []
    )
    year, last = results.parts[valued_part(results) or ""].facts["year"], int(results.data.years[-1])
    if year - last >= _STALE_YEARS:
        said.append(
            f"{years_beyond(results, year)}, so even today's rates are a forecast; newer data would firm them up."
        )
    if (results.study.valuation or Valuation()).cohort:
        said.append(
            f"The later years of a cohort rest on the long-term trend, and beyond {_BANDS_HOLD_FOR} years ahead the "
            "bands are too narrow."
        )
    if results.has("tables") and (others := other_models(results, leading_rows(results.data)[0])):
        said.append(others)
    elif rival := forecast_facts_of(results).get("lee_carter"):
        own, years = leading_values(results).iloc[0], forecast_facts_of(results).get("set_apart")
        without = f", without {listing(years)}," if years else ", on the same years,"
        said.append(
            f"Models differ: Lee-Carter{without} gives {own['label']} an annuity of {rival:.2f} "
            f"({rival / own['annuity_due'] - 1:+.1%})."
        )
    return " ".join([*said, "The bands foresee no pandemic, and insured lives often outlive a population."])


def own_table_in_words(results: StudyRun) -> str:
    if "portfolio/values" not in results.table_names:
        return ""
    rows = results.table("portfolio/values").head(4).to_dict("records")
    each = "; ".join(f"{row['population']} ({row['sex'] or 'all'}) {with_band(row, 'annuity_due')}" for row in rows)
    return f"On the table of {results.parts['portfolio'].facts['portfolio']}, the annuity at {rows[0]['age']}: {each}."


def conclusion_of(results: StudyRun) -> Conclusion:
    if (part := valued_part(results)) is None:
        return Conclusion(_model(results), "", _record(results), _assumptions(results), "")
    warnings = len(results.parts[part].warnings)
    return Conclusion(
        _model(results), _values(results), _record(results), _assumptions(results), _watch(results, warnings)
    )
