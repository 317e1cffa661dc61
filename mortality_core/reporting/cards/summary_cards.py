"""The cards of the Summary page."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.drawing.theme import YEAR, axis, figure
from mortality_core._util.drawing.traces import Trace, band, dots, line
from mortality_core.data.mortality_data import MortalityData
from mortality_core.reporting.card import Card
from mortality_core.reporting.cards.rates import hollow
from mortality_core.reporting.cards.recent_cards import leading_populations, recent_cards
from mortality_core.reporting.conclusion import conclusion_of, leading_values, years_left_out
from mortality_core.reporting.view import Scene
from mortality_core.study.parts.facts import SummaryFacts
from mortality_core.study.parts.summary import leading_rows
from mortality_core.study.study_run import StudyRun

_MOST_BANDS = 2
_MOST_POPULATIONS_IN_HEADLINES = 2
VALUES = {"life_expectancy": "Life expectancy", "annuity_due": "Annuity"}


def summary_cards(scene: Scene) -> Iterator[Card]:
    yield _answer(scene.results)
    yield _summary_fan(scene)
    yield from recent_cards(scene)


def _answer(results: StudyRun) -> Card:
    values = leading_values(results)
    answers = conclusion_of(results).by_heading()
    others = len(results.data.populations) - len(values)
    return Card(
        "answer",
        "Which model, and what it gives",
        f"The other {others} populations are on the Tables page, and in the workbook." if others else "",
        values.drop(columns="label"),
        table=pd.DataFrame({"Question": list(answers), "Answer": list(answers.values())}),
        wide=True,
        headlines=tuple(_headlines(values)),
    )


def _headlines(values: pd.DataFrame) -> Iterator[tuple[str, str, str]]:
    for row in values.head(_MOST_POPULATIONS_IN_HEADLINES).to_dict("records"):
        for name, title in VALUES.items():
            caption = f"{row['label']}: {title.lower()} at {row['age']} in {row['year']}"
            lower, upper = row[f"{name}_lower_95"], row[f"{name}_upper_95"]
            yield caption, f"{row[name]:.2f}", f"95%: {lower:.2f} to {upper:.2f}"


def _summary_fan(scene: Scene) -> Card:
    data = scene.data
    age = valued_age(scene)
    rates = scene.table("summary/rates", age=data.ages[age])
    has_bands = len(leading_rows(data)) <= _MOST_BANDS
    traces: list[Trace] = []
    for label, colour, rows in leading_populations(scene, rates):
        traces += forecast_traces(label, rows, colour, banded=has_bands)
        traces.append(observed_dots(scene.results, label, age, colour))
    aid = "Dots are observed, and hollow if left out. The line is the forecast"
    aid += ", with its 95% band." if has_bands else "."
    drawn = figure(traces, YEAR, q_axis(data, age))
    return Card("summary-fan", f"Mortality at age {data.age_labels[age]}", aid, rates, drawn, wide=True)


def valued_age(scene: Scene) -> int:
    """Return the position of the age group that holds the valued life's age."""
    return scene.view.but(at_age=scene.results.facts(SummaryFacts).age).age_position(scene.data)


def q_axis(data: MortalityData, age: int) -> dict[str, Any]:
    width = int(data.widths[age])
    title = f"q, probability of death in {width} years" if width > 1 else "q, probability of death"
    return axis(title, rangemode="tozero")


def forecast_traces(
    name: str, rows: pd.DataFrame, colour: str, *, banded: bool = True, dash: str = "solid"
) -> list[Trace]:
    centre = line(name, rows["year"], rows["qx"], colour, dash=dash)
    if not banded:
        return [centre]
    return [band(f"{name}, 95% band", rows["year"], rows["qx_lower_95"], rows["qx_upper_95"], colour), centre]


def observed_dots(results: StudyRun, label: str, age: int, colour: str) -> Trace:
    data = results.data
    row = data.labels.index(label)
    q = np.where(data.usable[row, :, age], data.q[row, :, age], np.nan)
    markers = dots(f"{label}, observed", data.years, q, colour, showlegend=False)
    markers["marker"] |= hollow(data.years, years_left_out(results))
    return markers
