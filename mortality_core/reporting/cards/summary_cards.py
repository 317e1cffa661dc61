"""The cards of the Summary page, and of the Compare page, which sets two studies' summaries side by side."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortality_core._util.drawing import theme
from mortality_core._util.drawing.theme import AGE, YEAR, axis, figure
from mortality_core._util.drawing.traces import Trace, band, dots, line
from mortality_core._util.messages import joined
from mortality_core.data.mortality_data import MortalityData
from mortality_core.reporting.card import Card, formatted, money
from mortality_core.reporting.cards.rates import hollow
from mortality_core.reporting.cards.recent_cards import leading_populations, recent_cards
from mortality_core.reporting.conclusion import conclusion_of, leading_values, with_band, years_left_out
from mortality_core.reporting.differences import differences
from mortality_core.reporting.view import Scene
from mortality_core.study.parts.facts import SummaryFacts
from mortality_core.study.parts.summary import leading_rows, of_rows
from mortality_core.study.study_run import StudyRun

_MOST_BANDS = 2
_MOST_POPULATIONS_IN_HEADLINES = 2
_VALUES = {"life_expectancy": "Life expectancy", "annuity_due": "Annuity"}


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
        for name, title in _VALUES.items():
            caption = f"{row['label']}: {title.lower()} at {row['age']} in {row['year']}"
            lower, upper = row[f"{name}_lower_95"], row[f"{name}_upper_95"]
            yield caption, f"{row[name]:.2f}", f"95%: {lower:.2f} to {upper:.2f}"


def _summary_fan(scene: Scene) -> Card:
    data = scene.data
    age = _valued_age(scene)
    rates = scene.table("summary/rates", age=data.ages[age])
    has_bands = len(leading_rows(data)) <= _MOST_BANDS
    traces: list[Trace] = []
    for label, colour, rows in leading_populations(scene, rates):
        traces += _forecast(label, rows, colour, banded=has_bands)
        traces.append(_observed(scene.results, label, age, colour))
    aid = "Dots are observed, and hollow if left out. The line is the forecast"
    aid += ", with its 95% band." if has_bands else "."
    drawn = figure(traces, YEAR, _q_axis(data, age))
    return Card("summary-fan", f"Mortality at age {data.age_labels[age]}", aid, rates, drawn, wide=True)


def _valued_age(scene: Scene) -> int:
    """Return the position of the age group that holds the valued life's age."""
    return scene.view.but(at_age=scene.results.facts(SummaryFacts).age).age_position(scene.data)


def _q_axis(data: MortalityData, age: int) -> dict[str, Any]:
    width = int(data.widths[age])
    title = f"q, probability of death in {width} years" if width > 1 else "q, probability of death"
    return axis(title, rangemode="tozero")


def _forecast(name: str, rows: pd.DataFrame, colour: str, *, banded: bool = True, dash: str = "solid") -> list[Trace]:
    centre = line(name, rows["year"], rows["qx"], colour, dash=dash)
    if not banded:
        return [centre]
    return [band(f"{name}, 95% band", rows["year"], rows["qx_lower_95"], rows["qx_upper_95"], colour), centre]


def _observed(results: StudyRun, label: str, age: int, colour: str) -> Trace:
    data = results.data
    row = data.labels.index(label)
    q = np.where(data.usable[row, :, age], data.q[row, :, age], np.nan)
    markers = dots(f"{label}, observed", data.years, q, colour, showlegend=False)
    markers["marker"] |= hollow(data.years, years_left_out(results))
    return markers


class _Change(NamedTuple):
    """One value in the pinned study and in the present one."""

    # What is valued, such as 'annuity_due'. The first change of each kind is a headline.
    kind: str
    caption: str
    pinned: float
    now: float
    # The two values as a headline gives them; and they and their difference as the table does.
    in_headline: list[str]
    in_table: list[str]


def compare_cards(scene: Scene) -> Iterator[Card]:
    """Yield the cards that set the present results against the pinned study, if there is one."""
    if scene.pinned is None:
        return
    name, pinned = scene.pinned
    labels_now = leading_values(scene.results)["label"].tolist()
    labels_pinned = leading_values(pinned)["label"].tolist()
    pairs = [(label, label) for label in labels_now if label in labels_pinned]
    if not pairs:
        # With no population in common, the first of each is compared.
        pairs = [(labels_pinned[0], labels_now[0])]
    yield _changed_values(pinned, scene.results, name, pairs)
    yield _changed_settings(pinned, scene.results)
    yield from _overlaid(scene, pinned, *pairs[0])


def _changed_settings(pinned: StudyRun, now: StudyRun) -> Card:
    settings = differences(pinned, now)
    if len(settings):
        aid = "The differences above are those of all these together."
    else:
        aid = "Nothing differs yet. Change a setting on the left."
    return Card("compare-settings", "What differs", aid, settings, wide=True)


def _changed_values(pinned: StudyRun, now: StudyRun, name: str, pairs: list[tuple[str, str]]) -> Card:
    """Return the card of the values in both studies. Each pair has a population's label in the one and the other."""
    changes = list(_changes_of_unit_values(pinned, now, pairs))
    if pinned.has("book") or now.has("book"):
        changes.append(_change_of_the_book(pinned, now))
    numbers = pd.DataFrame(
        [(change.caption, change.pinned, change.now, change.now - change.pinned) for change in changes],
        columns=["value", "pinned", "now", "difference"],
    )
    lines = []
    headlines: dict[str, tuple[str, str, str]] = {}
    for change in changes:
        share = formatted((change.now - change.pinned) / change.pinned if change.pinned > 0 else np.nan, "+.2%")
        lines.append((change.caption, *change.in_table, share))
        before, after = change.in_headline
        headlines.setdefault(change.kind, (change.caption, share, f"from {before} to {after}"))
    caveats = dict.fromkeys(results.caveat(*results.parts) for results in (now, pinned))
    return Card(
        "compare-values",
        "What the change does",
        f"Pinned is “{name}”. Now is what the settings on the left give. In brackets are the 95% bands.",
        numbers,
        table=pd.DataFrame(lines, columns=["Value", "Pinned", "Now", "Difference", "Difference, %"]),
        wide=True,
        stamp=joined(" ", caveats),
        headlines=tuple(headlines.values()),
    )


def _changes_of_unit_values(pinned: StudyRun, now: StudyRun, pairs: list[tuple[str, str]]) -> Iterator[_Change]:
    values_pinned = leading_values(pinned).set_index("label")
    values_now = leading_values(now).set_index("label")
    for label_pinned, label_now in pairs:
        whose = label_now if label_pinned == label_now else f"{label_pinned} against {label_now}"
        before, after = values_pinned.loc[label_pinned], values_now.loc[label_now]
        when = ", now ".join(dict.fromkeys(f"at {row['age']} in {row['year']}" for row in (before, after)))
        for name, title in _VALUES.items():
            yield _Change(
                name,
                f"{title} {when}: {whose}",
                before[name],
                after[name],
                in_headline=[f"{before[name]:.2f}", f"{after[name]:.2f}"],
                in_table=[with_band(before, name), with_band(after, name), f"{after[name] - before[name]:+.2f}"],
            )


def _change_of_the_book(pinned: StudyRun, now: StudyRun) -> _Change:
    before, after = _book_value(pinned), _book_value(now)
    larger = np.nanmax([before, after])
    both = money([before, after], larger)
    return _Change("book", "Value of the book", before, after, both, both + money([after - before], larger, "+"))


def _book_value(results: StudyRun) -> float:
    return float(results.table("book/total")["value"].item()) if results.has("book") else np.nan


def _rates(results: StudyRun, label: str) -> pd.DataFrame:
    table = results.table("summary/rates" if results.has("summary") else "forecast/rates")
    return of_rows(table, results.data, [results.data.labels.index(label)])


def _age_groups(data: MortalityData) -> set[tuple[int, int]]:
    return set(zip(data.ages.tolist(), data.widths.tolist(), strict=True))


def _overlaid(scene: Scene, pinned: StudyRun, label_pinned: str, label_now: str) -> Iterator[Card]:
    """Yield the cards that lay one population's two forecasts over each other."""
    rates_now = _rates(scene.results, label_now)
    rates_pinned = _rates(pinned, label_pinned)
    # A q over five years cannot be laid over one of a single year.
    shared_ages = [age for age, _ in _age_groups(pinned.data) & _age_groups(scene.data)]
    rates_pinned = rates_pinned[rates_pinned["age"].isin(shared_ages)]
    yield _both_fans(scene, label_now, rates_pinned, rates_now)
    cells = rates_now.merge(rates_pinned, on=["year", "age"], suffixes=("", "_pinned"))
    if len(cells):
        yield _change_by_age(cells[["year", "age", "qx", "qx_pinned"]])


def _both_fans(scene: Scene, label: str, rates_pinned: pd.DataFrame, rates_now: pd.DataFrame) -> Card:
    data = scene.data
    age = _valued_age(scene)
    both = pd.concat([rates_pinned.assign(study="pinned"), rates_now.assign(study="now")])
    rows = both[both["age"] == data.ages[age]]
    is_pinned = rows["study"] == "pinned"
    traces = [
        *_forecast("Pinned", rows[is_pinned], theme.PALETTE[1], dash="dash"),
        *_forecast("Now", rows[~is_pinned], theme.PALETTE[0]),
        _observed(scene.results, label, age, theme.GREY),
    ]
    aid = "Each forecast with its 95% band; dots are observed."
    if not is_pinned.any():
        aid += " The pinned study does not have this age group."
    drawn = figure(traces, YEAR, _q_axis(data, age), height=340)
    return Card("compare-fan", f"Both forecasts at age {data.age_labels[age]}: {label}", aid, rows, drawn)


def _change_by_age(cells: pd.DataFrame) -> Card:
    """Return the card of the change in q, in the first, the middle and the last year that both forecasts have."""
    cells = cells.assign(change=cells["qx"] / cells["qx_pinned"] - 1)
    years = np.unique(np.quantile(cells["year"], [0, 0.5, 1], method="lower"))
    traces = []
    for year, colour in zip(years, theme.PALETTE[2:], strict=False):
        rows = cells[cells["year"] == year]
        traces.append(line(str(year), rows["age"], rows["change"], colour))
    change_axis = axis("Change in q", tickformat="+.1%", hoverformat="+.2%")
    drawn = figure(traces, AGE, change_axis, height=340, showlegend=True)
    return Card("compare-ages", "Change in q, by age", "Below 0, mortality is now lighter than pinned.", cells, drawn)
