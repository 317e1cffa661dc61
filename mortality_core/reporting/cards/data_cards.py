"""The Data page."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from mortality_core._util.arrays import known_mean, positive_log, ratio, zeroed
from mortality_core._util.drawing import theme
from mortality_core._util.drawing.theme import AGE, YEAR, axis, figure
from mortality_core._util.drawing.traces import dots, heat_map, highlighted, row_axis, row_height
from mortality_core.data.evidence import Evidence
from mortality_core.data.quality import Finding, quality_report
from mortality_core.reporting.card import Card
from mortality_core.reporting.cards.rates import heat_map_ages, observed, rate_axis
from mortality_core.reporting.view import Scene


def evidence_card(evidence: Sequence[Evidence]) -> Card:
    numbers = pd.DataFrame(evidence, columns=["Population", "Sex", "Year", "Age", "q", "e65", "Cells"])
    table = numbers.assign(e65=[f"{own.e65:.1f}" if own.e65 else "–" for own in evidence])
    aid = (
        "Compare q with its cell in your file; from counts, it is a little under deaths over exposure, times the "
        "age group's width. e65 is rough here: it serves to show a wrong unit or column."
    )
    return Card("evidence", "As read from the file", aid, numbers, table=table, wide=True)


def data_cards(scene: Scene) -> Iterator[Card]:
    data, rates = scene.data, observed(scene)
    if data.evidence:
        yield evidence_card(data.evidence)
    findings = quality_report(data) or [Finding("None", "No zeros, gaps, outliers or duplicates were found.", "")]
    yield Card(
        "quality",
        "Data quality",
        "What is odd about these data, and what is done about it.",
        pd.DataFrame(findings, columns=["Topic", "Found", "What is done"]),
        wide=True,
    )
    profiles = {label: (data.ages, rates[i, scene.year]) for i, label in enumerate(data.labels)}
    yield Card(
        "age-profiles",
        f"Mortality by age in {data.years[scene.year]}",
        "Each line is a population. A gap is a zero or a missing cell.",
        data.take(years=[scene.year]).to_frame(),
        figure(highlighted(profiles, scene.colours), AGE, rate_axis(scene)),
    )
    trends = {label: (data.years, rates[i, :, scene.age]) for i, label in enumerate(data.labels)}
    yield Card(
        "trends",
        f"Mortality over the years at age {data.age_labels[scene.age]}",
        "Parallel lines suit models with a shared index.",
        data.take(ages=[scene.age]).to_frame(),
        figure(highlighted(trends, scene.colours), YEAR, rate_axis(scene)),
    )
    yield _surface(scene)
    if len(data.years) > 2:
        yield _improvement(scene)
    if (~data.usable | (data.m == 0)).any():
        yield _gaps(scene)


def _surface(scene: Scene) -> Card:
    data, row = scene.data, scene.row
    ages, age_axis = heat_map_ages(data)
    traces = [heat_map(data.years, ages, positive_log(np.where(data.usable[row], data.m[row], np.nan)).T, "log m")]
    if len(zeros := np.argwhere(data.usable[row] & (data.m[row] == 0))[:3000]):
        traces.append(dots("no deaths", data.years[zeros[:, 0]], ages[zeros[:, 1]], theme.ALERT))
    aid = "Darker is higher. Red dots are cells with no deaths; blank cells are missing."
    return Card(
        "surface", f"Age by year: {data.labels[row]}", aid, data.take([row]).to_frame(), figure(traces, YEAR, age_axis)
    )


def _improvement(scene: Scene) -> Card:
    data = scene.data
    log_m = positive_log(np.where(data.usable, data.m, np.nan))
    years = np.where(np.isfinite(log_m), data.years[:, None], np.nan)
    time = zeroed(years - known_mean(years, 1, keepdims=True))
    fall = -np.expm1(ratio((time * zeroed(log_m)).sum(1), (time**2).sum(1)))
    series = {label: (data.ages, fall[i]) for i, label in enumerate(data.labels)}
    numbers = data.cell_frame(data.years[-1:], improvement=fall[:, None]).drop(columns="year")
    drawn = figure(
        highlighted(series, scene.colours), AGE, axis("Fall of m a year", tickformat=".1%", hoverformat=".2%")
    )
    return Card(
        "improvement",
        f"Improvement, {data.years[0]}-{data.years[-1]}",
        "The trend of log m at each age. Above 0, mortality is falling.",
        numbers,
        drawn,
    )


def _gaps(scene: Scene) -> Card:
    data = scene.data
    zeros, missing = (data.usable & (data.m == 0)).sum(1), (~data.usable).sum(1)
    numbers = data.cell_frame(data.years[-1:], zeros=zeros[:, None], missing=missing[:, None]).drop(columns="year")
    ages, age_axis = heat_map_ages(data)
    cells = heat_map(ages, np.array(data.labels), np.where(zeros + missing, zeros + missing, np.nan), "Years")
    drawn = figure([cells], age_axis, row_axis("Population", len(zeros)), height=row_height(len(zeros)))
    return Card(
        "gaps",
        "Zero and missing cells",
        "How many years have no deaths or no data. Rates in the coloured cells rest on little.",
        numbers,
        drawn,
        wide=True,
    )
