"""The Summary page, and the Compare page, which sets two studies' summaries side by side."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.drawing import theme
from mortality_core._util.drawing.theme import AGE, YEAR, axis, figure
from mortality_core._util.drawing.traces import Trace, band, dots, line
from mortality_core.reporting.card import Card
from mortality_core.reporting.cards.pension_cards import money
from mortality_core.reporting.cards.rates import hollow
from mortality_core.reporting.cards.recent_cards import recent_cards
from mortality_core.reporting.conclusion import conclusion_of, forecast_facts_of, leading_values, with_band
from mortality_core.reporting.differences import differences
from mortality_core.reporting.view import Scene
from mortality_core.study.parts.summary import leading_rows, of_rows
from mortality_core.study.study_run import StudyRun

_MOST_BANDS = 2
_VALUES = {"life_expectancy": "Life expectancy", "annuity_due": "Annuity"}


def summary_cards(scene: Scene) -> Iterator[Card]:
    results, data = scene.results, scene.data
    values, said = leading_values(results), conclusion_of(results).by_heading()
    others = len(data.populations) - len(values)
    aid = f"The other {others} populations are on the Tables page, and in the workbook." if others else ""
    table = pd.DataFrame({"Question": list(said), "Answer": list(said.values())})
    numbers, title = values.drop(columns="label"), "Which model, and what it gives"
    yield Card("answer", title, aid, numbers, table=table, wide=True, headlines=tuple(_headlines(values)))
    rows = leading_rows(data)
    rates, x = scene.table("summary/rates"), _valued_age(scene)
    traces: list[Trace] = []
    for row, colour in zip(rows, theme.colours(data.labels, [data.labels[row] for row in rows]).values(), strict=True):
        own = scene.of_population(rates[rates["age"] == data.ages[x]], row)
        traces += _forecast(data.labels[row], own, colour, banded=len(rows) <= _MOST_BANDS)
        traces.append(_observed(results, row, x, colour))
    aid = "Dots are observed, and hollow if left out. The line is the forecast" + (
        ", with its 95% band." if len(rows) <= _MOST_BANDS else "."
    )
    drawn = figure(traces, YEAR, _q_axis(results, x))
    yield Card(
        "summary-fan",
        f"Mortality at age {data.age_labels[x]}",
        aid,
        rates[rates["age"] == data.ages[x]],
        drawn,
        wide=True,
    )
    yield from recent_cards(scene)


def _headlines(values: pd.DataFrame) -> Iterator[tuple[str, str, str]]:
    for row in values.head(_MOST_BANDS).to_dict("records"):
        for name, title in _VALUES.items():
            caption = f"{row['label']}: {title.lower()} at {row['age']} in {row['year']}"
            yield caption, f"{row[name]:.2f}", f"95%: {row[f'{name}_lower_95']:.2f} to {row[f'{name}_upper_95']:.2f}"


def _valued_age(scene: Scene) -> int:
    """The position of its age group."""
    return scene.view.but(at_age=scene.facts("summary")["age"]).age_position(scene.data)


def _q_axis(results: StudyRun, x: int) -> dict[str, Any]:
    width = int(results.data.widths[x])
    return axis(
        f"q, probability of death in {width} years" if width > 1 else "q, probability of death", rangemode="tozero"
    )


def _forecast(name: str, rows: pd.DataFrame, colour: str, *, banded: bool = True, dash: str = "solid") -> list[Trace]:
    shade = band(f"{name}, 95% band", rows["year"], rows["qx_lower_95"], rows["qx_upper_95"], colour)
    return [*([shade] if banded else []), line(name, rows["year"], rows["qx"], colour, dash=dash)]


def _observed(results: StudyRun, row: int, x: int, colour: str) -> Trace:
    data = results.data
    seen = np.where(data.usable[row, :, x], data.q[row, :, x], np.nan)
    trace = dots(f"{data.labels[row]}, observed", data.years, seen, colour, showlegend=False)
    trace["marker"] |= hollow(data.years, forecast_facts_of(results).get("left_out", []))
    return trace


def compare_cards(scene: Scene) -> Iterator[Card]:
    if scene.pinned is None:
        return
    name, pinned = scene.pinned
    now, then = leading_values(scene.results), leading_values(pinned)
    shared = now["label"][now["label"].isin(then["label"])].tolist()
    # Without a population in common, the first of each.
    pairs = [(label, label) for label in shared] or [(then["label"].iloc[0], now["label"].iloc[0])]
    yield _differences(scene.results, pinned, name, pairs)
    changed = differences(pinned, scene.results)
    aid = (
        "The differences above are those of all these together."
        if len(changed)
        else "Nothing differs yet. Change a setting on the left."
    )
    yield Card("compare-settings", "What differs", aid, changed, wide=True)
    yield from _overlaid(scene, pinned, *pairs[0])


def _differences(now: StudyRun, then: StudyRun, name: str, pairs: list[tuple[str, str]]) -> Card:
    old, new = (leading_values(results).set_index("label") for results in (then, now))
    numbers = []
    shown: list[tuple[str, ...]] = []
    for before, after in pairs:
        who = after if before == after else f"{before} against {after}"
        for value, title in _VALUES.items():
            a, b = old.loc[before], new.loc[after]
            when = ", now ".join(dict.fromkeys(f"at {own['age']} in {own['year']}" for own in (a, b)))
            numbers.append((f"{title} {when}: {who}", a[value], b[value]))
            shown.append((with_band(a, value), with_band(b, value), f"{b[value] - a[value]:+.2f}"))
    if now.has("book") or then.has("book"):
        a, b = (own.table("book/total")["value"].item() if own.has("book") else np.nan for own in (then, now))
        numbers.append(("Value of the book", a, b))
        shown.append((*money([a, b], np.nanmax([a, b])), *money([b - a], np.nanmax([a, b]), "+")))
    rows = pd.DataFrame(numbers, columns=["value", "pinned", "now"]).eval("difference = now - pinned")
    table = pd.concat(
        [rows["value"].rename("Value"), pd.DataFrame(shown, columns=["Pinned", "Now", "Difference"])], axis=1
    )
    shares = rows["difference"] / rows["pinned"].where(rows["pinned"] > 0)
    table["Difference, %"] = ["–" if pd.isna(share) else f"{share:+.2%}" for share in shares]
    aid = f"Pinned is “{name}”. Now is what the settings on the left give. In brackets are the 95% bands."
    headlines = tuple(
        (row["Value"], row["Difference, %"], f"from {row['Pinned'].split(' (')[0]} to {row['Now'].split(' (')[0]}")
        for row in table[~table["Value"].str.partition(" at ")[0].duplicated()].to_dict("records")
    )
    stamp = " ".join(dict.fromkeys(filter(None, (own.caveat(*own.parts) for own in (now, then)))))
    title = "What the change does"
    return Card("compare-values", title, aid, rows, table=table, wide=True, stamp=stamp, headlines=headlines)


def _rates(results: StudyRun, label: str) -> pd.DataFrame:
    table = results.table("summary/rates" if results.has("summary") else "forecast/rates")
    return of_rows(table, results.data, [results.data.labels.index(label)])


def _overlaid(scene: Scene, pinned: StudyRun, before: str, after: str) -> Iterator[Card]:
    data, x = scene.data, _valued_age(scene)
    old, new = _rates(pinned, before), _rates(scene.results, after)
    spans = [dict(zip(own.ages.tolist(), own.widths.tolist(), strict=True)) for own in (pinned.data, data)]
    # A q over five years cannot be laid over one of a single year.
    old = old[old["age"].isin([age for age, width in spans[0].items() if spans[1].get(age) == width])]
    both = pd.concat([old.assign(study="pinned"), new.assign(study="now")])
    at_age = both[both["age"] == data.ages[x]]
    traces = [
        *_forecast("Pinned", at_age[at_age["study"] == "pinned"], theme.PALETTE[1], dash="dash"),
        *_forecast("Now", at_age[at_age["study"] == "now"], theme.PALETTE[0]),
        _observed(scene.results, data.labels.index(after), x, theme.GREY),
    ]
    aid = "Each forecast with its 95% band; dots are observed."
    if not (at_age["study"] == "pinned").any():
        aid += " The pinned study does not have this age group."
    drawn = figure(traces, YEAR, _q_axis(scene.results, x), height=340)
    yield Card("compare-fan", f"Both forecasts at age {data.age_labels[x]}: {after}", aid, at_age, drawn)
    cells = new.merge(old, on=["year", "age"], suffixes=("", "_pinned"))[["year", "age", "qx", "qx_pinned"]]
    if len(cells):
        cells["change"] = cells["qx"] / cells["qx_pinned"] - 1
        years = np.unique(np.quantile(cells["year"], [0, 0.5, 1], method="lower"))
        by_year = [cells[cells["year"] == year] for year in years]
        traces = [
            line(str(y), own["age"], own["change"], c)
            for y, own, c in zip(years, by_year, theme.PALETTE[2:], strict=False)
        ]
        drawn = figure(
            traces, AGE, axis("Change in q", tickformat="+.1%", hoverformat="+.2%"), height=340, showlegend=True
        )
        yield Card(
            "compare-ages", "Change in q, by age", "Below 0, mortality is now lighter than pinned.", cells, drawn
        )
