"""The cards of the page of rating factors. Every card shows aggregates."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtri

from mortality_core._util.drawing import theme
from mortality_core._util.drawing.theme import AGE, Figure, axis, figure, horizontal_line, vertical_line
from mortality_core._util.drawing.traces import Trace, band, categories, dots, line, numbers, row_axis, row_height
from mortality_core._util.messages import Message
from mortality_core.rating.evidence import NO_FACTORS
from mortality_core.reporting.card import Card, percent
from mortality_core.reporting.view import Scene
from mortality_core.settings.rating import FACTOR_TITLES
from mortality_core.study.parts.facts import FactorFacts

_KEPT, _LEFT_OUT = theme.PALETTE[0], theme.GREY
_MOST_BANDS = 4
# A ratio on fewer expected deaths than this would set the scale of its figure.
_LEAST_EXPECTED = 10
_MOST_ROWS_DRAWN = 70
# The ticks of relativities that span up to a factor of three, and of those that span more.
_FINE_TICKS = [0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.5, 1.75, 2, 2.5, 3]
_COARSE_TICKS = [0.01, 0.1, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 5, 10, 100]
_HELD_OUT = {"lives": "Half of the lives", "years": "The last third of the years"}


def title_of_factor(name: str) -> str:
    """Return a factor's title. A column of the records keeps the name that its owner gave it."""
    return FACTOR_TITLES.get(name, name)


def _level_in_words(name: str, level: str) -> str:
    return f"{float(level):,.12g}" if name == "amount" and level.replace(".", "", 1).isdigit() else level


def factor_cards(scene: Scene) -> Iterator[Card]:
    relativities = scene.table("factors/relativities")
    # With an even number of figures above them, the two of actual against expected stand side by side.
    yield replace(_tests(scene, scene.table("factors/tests")), wide=relativities["factor"].nunique() % 2 == 0)
    for position, (name, rows) in enumerate(relativities.groupby("factor", sort=False), 1):
        yield _relativities(position, str(name), rows)
    ratios = scene.table("factors/ratios")
    yield _ratios(ratios, "", "by lives")
    if "amount_ratio_before" in ratios:
        yield _ratios(ratios, "amount_", "by amounts")
    held_out = scene.table("factors/held_out")
    if len(held_out):
        yield _held_out(held_out)


def _p_in_words(p_value: float) -> str:
    return "p < 0.0001" if p_value < 1e-4 else f"p = {p_value:.2g}"


def _verdict(row: Any) -> str:
    if not row.degrees_of_freedom:
        return "one level, so nothing to test"
    by_choice = ", by your choice" if row.kept != row.recommended else ""
    return f"{'kept' if row.kept else 'left out'}{by_choice}: {_p_in_words(row.p_value)}"


def _tests(scene: Scene, rows: pd.DataFrame) -> Card:
    needed = chdtri(rows["degrees_of_freedom"].clip(lower=1), rows["threshold"])
    # The root of a deviance is on the scale of a standard error.
    shown = rows.assign(evidence=np.sqrt(rows["deviance"] / needed)).sort_values("evidence", ascending=False)
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": numbers(shown["evidence"]),
        "y": [theme.text(title_of_factor(name)) for name in shown["name"]],
        "text": [theme.text(_verdict(row)) for row in shown.itertuples()],
        "textposition": "outside",
        "cliponaxis": False,
        "marker": {"color": [_KEPT if kept else _LEFT_OUT for kept in shown["kept"]]},
        "hovertemplate": "%{y}: %{text}<extra></extra>",
    }
    evidence = axis("Evidence, as a multiple of what is needed", range=[0, 1.7 * max(shown["evidence"].max(), 1.2)])
    drawn = figure(
        [bars], evidence, row_axis("Factor", len(shown)), shapes=[vertical_line(1)], height=row_height(2 * len(shown))
    )
    facts = scene.results.facts(FactorFacts)
    aid = Message(
        f"A bar beyond the dotted line is recommended: dropping that factor worsens the fit, at p < "
        f"{rows['threshold'].iloc[0]:.2g}. The reference is ",
        facts.basis,
        f", for {facts.population}." if facts.population else ".",
    )
    return Card("factor-tests", "Which factors matter", aid, rows, drawn)


def _relativities(position: int, name: str, rows: pd.DataFrame) -> Card:
    levels = {str(level): of_level for level, of_level in rows.groupby("level", sort=False)}
    others = {level: of_level for level, of_level in levels.items() if (of_level["ratio_upper_95"] != 1).any()}
    base = next((level for level in levels if level not in others), "")
    # Of many levels, those that are surely furthest from the base get a colour.
    sureness = {
        level: np.log([of_level["ratio_lower_95"].max(), 1 / of_level["ratio_upper_95"].min()]).max()
        for level, of_level in others.items()
    }
    surest = sorted(others, key=lambda level: -sureness[level])[: len(theme.PALETTE)]
    coloured = dict(zip([level for level in others if level in surest], theme.PALETTE, strict=False))
    with_bands = list(coloured) if len(coloured) <= _MOST_BANDS else surest[:2]
    traces: list[Trace] = []
    for level, of_level in others.items():
        label, colour = _level_in_words(name, level), coloured.get(level, theme.FAINT)
        if level in with_bands:
            ends = of_level["ratio_lower_95"], of_level["ratio_upper_95"]
            traces.insert(0, band(f"{label}, 95% interval", of_level["age"], *ends, colour))
        traces.append(line(label, of_level["age"], of_level["ratio"], colour, showlegend=level in coloured))
    ticks = _FINE_TICKS if rows["ratio_upper_95"].max() < 3 * rows["ratio_lower_95"].min() else _COARSE_TICKS
    ratio_axis = axis("Hazard over the base's", type="log", tickvals=ticks, hoverformat=".2f")
    drawn = figure(traces, AGE, ratio_axis, shapes=[horizontal_line(1)], showlegend=True)
    shaded = "Shading is the 95% interval" + ("." if len(with_bands) == len(others) else "; the CSV has every level's.")
    aid = f"Against “{_level_in_words(name, base)}”, with all else equal. {shaded}"
    return Card(f"relativities-{position}", f"{title_of_factor(name)}: relativities by age", aid, rows, drawn)


def _ratio_figure(rows: pd.DataFrame, prefix: str) -> Figure:
    labels = categories(f"{row.factor}: {row.level}" for row in rows.itertuples())
    traces = []
    for stage, colour in (("before", theme.PALETTE[1]), ("after", _KEPT)):
        column = f"{prefix}ratio_{stage}"
        trace = dots(stage.capitalize(), rows[column], labels, colour, hovertemplate="%{y}: %{x}<extra></extra>")
        if stage == "after":
            above, below = rows[f"{column}_upper_95"] - rows[column], rows[column] - rows[f"{column}_lower_95"]
            trace["error_x"] = {"array": numbers(above), "arrayminus": numbers(below), "thickness": 1, "width": 0}
            trace["error_x"]["color"] = colour
        traces.append(trace)
    ratio_axis = axis("Actual / expected", tickformat=".0%", hoverformat=".1%")
    return figure(traces, ratio_axis, row_axis("", len(rows)), shapes=[vertical_line(1)], height=row_height(len(rows)))


def _ratios(rows: pd.DataFrame, prefix: str, how: str) -> Card:
    at_their_level = rows["expected"] * rows["deaths"].sum() / rows["expected"].sum()
    is_drawn = ~rows["factor"].isin(["sex", "age_band"]) & (
        at_their_level >= min(_LEAST_EXPECTED, at_their_level.median())
    )
    shown = rows.loc[at_their_level[is_drawn].nlargest(_MOST_ROWS_DRAWN).index.sort_values()]
    aid = (
        "Before is by sex and age alone. After the factors, a bar should cross 100%. "
        "The CSV also has the smallest levels, the sexes and the ages."
    )
    name = f"factor-ratios-{how.removeprefix('by ')}"
    return Card(name, f"Actual against expected, {how}", aid, rows, _ratio_figure(shown, prefix))


def _held_out(rows: pd.DataFrame) -> Card:
    gains = [
        "" if row.model == NO_FACTORS else f"{row.gain:+,.1f} ± {row.standard_error:,.1f}" for row in rows.itertuples()
    ]
    table = pd.DataFrame(
        {
            "Held out": rows["held_out"].map(_HELD_OUT).mask(rows["held_out"].duplicated(), ""),
            "Model": rows["model"].str.capitalize(),
            "Deviance": rows["deviance"].map("{:,.1f}".format),
            "Gain over no factors": gains,
            "A/E": percent(rows["deaths"] / rows["predicted"], 1),
        }
    )
    aid = "The factors are chosen and fitted again without those deaths. A gain of over two standard errors is clear."
    return Card("factor-held-out", "Do they predict deaths that they have not seen?", aid, rows, table=table, wide=True)
