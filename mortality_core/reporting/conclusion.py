"""The answer in words: which model, what it gives, how it has done on these data, and what to watch."""

from typing import Any, NamedTuple

import pandas as pd

from mortality_core._util.errors import counted, listing
from mortality_core.data.mortality_data import MortalityData
from mortality_core.models.catalogue import AUTO, BASELINE, CATALOGUE
from mortality_core.reporting.wording import title_of
from mortality_core.settings.valuation import Valuation
from mortality_core.study.document import name_today
from mortality_core.study.parts.summary import leading_rows, of_rows
from mortality_core.study.study_run import StudyRun
from mortality_core.study.value_backtest import value_summary

_SEXES = {"male": "males", "female": "females", "total": "both sexes"}
_WHY_AUTO = "In tests on 26 countries, its squared error 11 to 20 years ahead was under half of Lee-Carter's."
_NO_RECORD = "There is no backtest of this model's values, so these data say nothing of how far to trust it."
# An error up to this many times the smallest is no worse, on so few dates.
_NEAR = 1.15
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
    place = listing(names) if len(names) <= 3 else title_of(data.name)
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


def _assumptions(results: StudyRun) -> str:
    part = next((part for part in ("summary", "forecast") if results.has(part)), None)
    said = [results.parts[part].facts.get("explanation", "")] if part else []
    if years := results.study.fit.exclude_years:
        said.append(f"You left out {listing(years)}.")
    return " ".join(said).strip()


def _values(results: StudyRun) -> str:
    terms, rows = results.study.valuation or Valuation(), leading_values(results).to_dict("records")
    cover = f"for {terms.term} years" if terms.term else "for life"
    cover += f" after {terms.deferred} years" if terms.deferred else ""
    each = [
        f"{row['label']} has a life expectancy of {with_band(row, 'life_expectancy')} years, and an annuity worth "
        f"{with_band(row, 'annuity_due')}"
        for row in rows
    ]
    kind = "with the improvements to come (cohort)" if terms.cohort else "on that year's rates alone (period)"
    return (
        f"At age {rows[0]['age']} in {rows[0]['year']}, {kind}: {'; '.join(each)}. The annuity pays 1 a year in "
        f"advance {cover}, at {terms.interest * 100:g}% interest. In brackets are the 95% bands."
    )


def _record(results: StudyRun) -> str:
    name = next((own for own in ("summary/record", "validation/values") if own in results.table_names), None)
    model = results.study.model
    cases = results.table(name).query("value == 'annuity_due'") if name else None
    if cases is None or not (cases["model"] == model).any():
        reason = results.parts["summary"].facts.get("no_record", "") if results.has("summary") else ""
        return f"{_NO_RECORD} {reason}".strip()
    scores = value_summary(cases).set_index("model")
    own, others = scores.loc[model], scores.drop(index=model).sort_values("absolute_error")
    dates = listing(sorted(cases["origin"].unique().tolist()))
    said = (
        f"Run at the end of {dates}, on the years known then, it would have missed the {cases['term'].iloc[0]}-year "
        f"annuity at {cases['age'].iloc[0]} by {own['absolute_error']:.2%} on average, on the "
        f"{'low' if own['mean_error'] < 0 else 'high'} side; its 95% band held in "
        f"{round(own['coverage_95'] * own['cases'])} of {counted(int(own['cases']), 'case')}."
    )
    if len(others):
        errors = others["absolute_error"]
        rivals = [
            f"{'no change at all' if n == BASELINE else title_of(str(n))} missed by {e:.2%}"
            for n, e in errors.head(3).items()
        ]
        if own["absolute_error"] > _NEAR * errors.min():
            verdict = "Another was closer here"
        else:
            verdict = "It was the closest" if _NEAR * own["absolute_error"] < errors.min() else "None did much better"
        said += f" {verdict}: {' and '.join(rivals)}. So few dates prove little."
    return said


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
    return " ".join([*said, "The bands foresee no pandemic, and insured lives often outlive a population."])


def conclusion_of(results: StudyRun) -> Conclusion:
    if (part := valued_part(results)) is None:
        return Conclusion(_model(results), "", _record(results), _assumptions(results), "")
    warnings = len(results.parts[part].warnings)
    return Conclusion(
        _model(results), _values(results), _record(results), _assumptions(results), _watch(results, warnings)
    )
