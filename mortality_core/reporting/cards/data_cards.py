"""The cards of the Data page."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from mortality_core._util.arrays import known_mean, positive_log, ratio, zeroed
from mortality_core._util.drawing import theme
from mortality_core._util.drawing.theme import AGE, YEAR, axis, figure
from mortality_core._util.drawing.traces import categories, dots, heat_map, highlighted, row_axis, row_height
from mortality_core.data.evidence import Evidence
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.quality import Oddity, quality_report
from mortality_core.reporting.card import DASH, Card
from mortality_core.reporting.cards.rates import heat_map_ages, observed, rate_axis
from mortality_core.reporting.view import Scene
from mortality_core.reporting.wording import in_words

_NOTHING_ODD = Oddity("None", "No zeros, gaps, outliers or duplicates were found.", "")
_MOST_ZEROS_DRAWN = 3000


def data_cards(scene: Scene) -> Iterator[Card]:
    data = scene.data
    if data.evidence:
        yield evidence_card(data.evidence)
    yield _quality(data)
    yield _age_profiles(scene)
    yield _trends(scene)
    yield _surface(scene)
    if len(data.years) > 2:
        yield _improvement(scene)
    if (~data.usable | (data.m == 0)).any():
        yield _gaps(data)


def evidence_card(evidence: Sequence[Evidence]) -> Card:
    """Return the card that shows at a glance whether a file was read right."""
    numbers = pd.DataFrame(evidence, columns=["Population", "Sex", "Year", "Age", "q", "e65", "Cells"])
    table = numbers.assign(e65=[f"{row.e65:.1f}" if row.e65 else DASH for row in evidence])
    aid = (
        "Compare q with its cell in your file; from counts, it is a little under deaths over exposure, times the "
        "age group's width. e65 is rough here: it serves to show a wrong unit or column."
    )
    return Card("evidence", "As read from the file", aid, numbers, table=table, wide=True)


def _quality(data: MortalityData) -> Card:
    oddities = quality_report(data) or [_NOTHING_ODD]
    columns = ["Topic", "Found", "What is done"]
    numbers = pd.DataFrame([[str(text) for text in oddity] for oddity in oddities], columns=columns)
    table = pd.DataFrame([[in_words(text) for text in oddity] for oddity in oddities], columns=columns)
    aid = "What is odd about these data, and what is done about it."
    return Card("quality", "Data quality", aid, numbers, table=table, wide=True)


def _age_profiles(scene: Scene) -> Card:
    data = scene.data
    rates = observed(scene)[:, scene.year]
    profiles = {label: (data.ages, rates[row]) for row, label in enumerate(data.labels)}
    return Card(
        "age-profiles",
        f"Mortality by age in {data.years[scene.year]}",
        "Each line is a population. A gap is a zero or a missing cell.",
        data.take(years=[scene.year]).to_frame(),
        figure(highlighted(profiles, scene.colours), AGE, rate_axis(scene)),
    )


def _trends(scene: Scene) -> Card:
    data = scene.data
    rates = observed(scene)[:, :, scene.age]
    trends = {label: (data.years, rates[row]) for row, label in enumerate(data.labels)}
    return Card(
        "trends",
        f"Mortality over the years at age {data.age_labels[scene.age]}",
        "Parallel lines suit models with a shared index.",
        data.take(ages=[scene.age]).to_frame(),
        figure(highlighted(trends, scene.colours), YEAR, rate_axis(scene)),
    )


def _surface(scene: Scene) -> Card:
    data, row = scene.data, scene.row
    ages, age_axis = heat_map_ages(data)
    log_m = positive_log(np.where(data.usable[row], data.m[row], np.nan))
    traces = [heat_map(data.years, ages, log_m.T, "log m")]
    zeros = np.argwhere(data.usable[row] & (data.m[row] == 0))[:_MOST_ZEROS_DRAWN]
    if len(zeros):
        traces.append(dots("no deaths", data.years[zeros[:, 0]], ages[zeros[:, 1]], theme.ALERT))
    return Card(
        "surface",
        f"Age by year: {data.labels[row]}",
        "Darker is higher. Red dots are cells with no deaths; blank cells are missing.",
        data.take([row]).to_frame(),
        figure(traces, YEAR, age_axis),
    )


def _improvement(scene: Scene) -> Card:
    """Return the card of the yearly fall of m at each age, from the least-squares slope of log m over the years."""
    data = scene.data
    log_m = positive_log(np.where(data.usable, data.m, np.nan))
    years = np.where(np.isfinite(log_m), data.years[:, None], np.nan)
    centred_years = zeroed(years - known_mean(years, 1, keepdims=True))
    slope = ratio((centred_years * zeroed(log_m)).sum(1), (centred_years**2).sum(1))
    fall = -np.expm1(slope)
    series = {label: (data.ages, fall[row]) for row, label in enumerate(data.labels)}
    fall_axis = axis("Fall of m a year", tickformat=".1%", hoverformat=".2%")
    return Card(
        "improvement",
        f"Improvement, {data.years[0]}-{data.years[-1]}",
        "The trend of log m at each age. Above 0, mortality is falling.",
        data.cell_frame(data.years[-1:], improvement=fall[:, None]).drop(columns="year"),
        figure(highlighted(series, scene.colours), AGE, fall_axis),
    )


def _gaps(data: MortalityData) -> Card:
    zeros = (data.usable & (data.m == 0)).sum(1)
    missing = (~data.usable).sum(1)
    ages, age_axis = heat_map_ages(data)
    cells = heat_map(ages, categories(data.labels), np.where(zeros + missing, zeros + missing, np.nan), "Years")
    populations = len(data.labels)
    return Card(
        "gaps",
        "Zero and missing cells",
        "How many years have no deaths or no data. Rates in the coloured cells rest on little.",
        data.cell_frame(data.years[-1:], zeros=zeros[:, None], missing=missing[:, None]).drop(columns="year"),
        figure([cells], age_axis, row_axis("Population", populations), height=row_height(populations)),
        wide=True,
    )
