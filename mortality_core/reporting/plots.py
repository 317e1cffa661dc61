"""Cards as plotly figures, for a notebook or a script: the dashboard's own figures, alone or side by side."""

import math
import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from mortality_core._util.drawing.theme import stamp_note, text, titled
from mortality_core._util.errors import MortalityError, unknown
from mortality_core.actuarial.bases.basis import RateBasis
from mortality_core.data.mortality_data import MortalityData
from mortality_core.reporting.card import Card
from mortality_core.reporting.cards.fit_cards import fit_cards
from mortality_core.reporting.cards.forecast_cards import forecast_cards
from mortality_core.reporting.cards.validation_cards import comparison_cards
from mortality_core.reporting.pages import Cards, with_caveat
from mortality_core.reporting.view import Scene, View
from mortality_core.study.backtest_run import BacktestRun
from mortality_core.study.document import StudyDocument
from mortality_core.study.fit_run import FitRun
from mortality_core.study.forecast_run import ForecastRun
from mortality_core.study.parts.fit import fit_part
from mortality_core.study.parts.forecast import forecast_part
from mortality_core.study.parts.part import Part
from mortality_core.study.parts.validation import backtest_part
from mortality_core.study.study_run import StudyRun
from mortality_core.validation.groupings import AGE_BANDS

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_COLUMNS, _ROW_GAP = 2, 110
# The reading aid under a title: characters in a line, and a line's pixels.
_AID_WIDTH, _AID_LINE = 110, 16


def figure_of(card: Card) -> "Figure":
    return titled(card.figure or {}, card.title)


def plot_fit(fit: FitRun, name: str, view: Mapping[str, Any]) -> "Figure":
    results = StudyRun(StudyDocument(fit=fit.options), fit.data, {"fit": fit_part(fit, AGE_BANDS)})
    return _plot(fit_cards, results, name, view)


def plot_forecast(forecast: ForecastRun, name: str, view: Mapping[str, Any], standard: RateBasis | None) -> "Figure":
    part = forecast_part(forecast, standard)
    if standard and "standard" not in part.tables:
        raise MortalityError(part.warnings[-1])
    return _plot(forecast_cards, _alone(forecast.data, "forecast", part), name, view)


def plot_backtest(backtest: BacktestRun, name: str, view: Mapping[str, Any]) -> "Figure":
    chosen = View.of(view)
    league = backtest.league(chosen.measure, chosen.scale)
    if league["rank"].isna().all():
        reason = league["status"].iloc[0] or "The measures of bands need a backtest that forecasts, with bands=True."
        raise MortalityError(f"No model has a value of {chosen.measure} to plot. {reason}")
    results = _alone(backtest.scorer.data, "validation", backtest_part(backtest, AGE_BANDS))
    return _plot(comparison_cards, results, name, view)


def _alone(data: MortalityData, name: str, part: Part) -> StudyRun:
    return StudyRun(StudyDocument(), data, {name: part})


def _plot(cards: Cards, results: StudyRun, name: str, view: Mapping[str, Any]) -> "Figure":
    """The card of this name, or else all those whose names go on from it: 'index' gives 'index-K' and 'index-k'."""
    scene, caveat = Scene(results, View.of(view)), results.caveat(*results.parts)
    scene.view.check_against(results.data)
    drawn = {card.name: card for card in cards(scene) if card.figure}
    chosen = [drawn[name]] if name in drawn else [card for key, card in drawn.items() if key.startswith(f"{name}-")]
    if not chosen:
        raise MortalityError(unknown("figure", name, drawn))
    if len(chosen) == 1:
        (card,) = with_caveat(chosen, caveat)
        aid = [text(line) for line in textwrap.wrap(card.aid, _AID_WIDTH)]
        alone = figure_of(card)
        room = _AID_LINE * len(aid)
        return alone.update_layout(
            title={"subtitle": {"text": "<br>".join(aid)}, "y": 1, "yanchor": "top", "pad": {"t": 12}},
            margin_t=alone.layout.margin.t + room,
            height=alone.layout.height + room + 60,
        )
    together = _side_by_side(chosen)
    if caveat:
        together.add_annotation(stamp_note(caveat, inside=False), yshift=28)
    return together


def _side_by_side(cards: list[Card]) -> "Figure":
    from plotly.subplots import make_subplots

    figures = [figure_of(card) for card in cards]
    rows = math.ceil(len(figures) / _COLUMNS)
    heights = [max(f.layout.height for f in figures[n * _COLUMNS : (n + 1) * _COLUMNS]) for n in range(rows)]
    height = sum(heights) + _ROW_GAP
    together = make_subplots(
        rows,
        _COLUMNS,
        subplot_titles=[text(card.title) for card in cards],
        row_heights=heights,
        vertical_spacing=_ROW_GAP / height,
        horizontal_spacing=0.12,
    )
    in_legend = set()
    for position, figure in enumerate(figures):
        row, column = divmod(position, _COLUMNS)
        place = {"row": row + 1, "col": column + 1}
        for trace in figure.data:
            # A population or a model is in the legend once, and a click there hides it in every panel.
            listed = figure.layout.showlegend and trace.showlegend is not False and trace.name not in in_legend
            together.add_trace(trace.update(showlegend=listed, legendgroup=trace.name), **place)
            if listed:
                in_legend.add(trace.name)
        together.update_xaxes(figure.layout.xaxis.to_plotly_json(), **place)
        together.update_yaxes(figure.layout.yaxis.to_plotly_json(), **place)
        if figure.layout.yaxis.type == "category":
            # Long names go on the outside, where the margin grows to hold them.
            together.update_yaxes(side="right" if column else "left", title_text="", **place)
    look = {key: figures[0].layout[key] for key in ("font", "paper_bgcolor", "plot_bgcolor", "hovermode")}
    return together.update_layout(look, height=height, margin_t=70, margin_b=50)
