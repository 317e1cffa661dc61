"""Cards as plotly figures, for a notebook or a script: the dashboard's own figures, alone or side by side."""

import textwrap
from collections.abc import Iterable, Mapping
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

_COLUMNS = 2
_ROW_GAP_PIXELS = 110
# The reading aid stands under a title, in lines of this many characters and this many pixels.
_AID_LINE_LENGTH = 110
_AID_LINE_PIXELS = 16


def figure_of(card: Card) -> "Figure":
    """Return a card's figure under its title. It names models by their code names, as a program does."""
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
    looked_at = View.of(view)
    league = backtest.league(looked_at.measure, looked_at.scale)
    if league["rank"].isna().all():
        reason = league["status"].iloc[0] or "The measures of bands need a backtest that forecasts, with bands=True."
        raise MortalityError(f"No model has a value of {looked_at.measure} to plot. {reason}")
    results = _alone(backtest.scorer.data, "validation", backtest_part(backtest, AGE_BANDS))
    return _plot(comparison_cards, results, name, view)


def _alone(data: MortalityData, name: str, part: Part) -> StudyRun:
    """Return results that have this one part."""
    return StudyRun(StudyDocument(), data, {name: part})


def _plot(cards: Cards, results: StudyRun, name: str, view: Mapping[str, Any]) -> "Figure":
    scene = Scene(results, View.of(view))
    scene.view.check_against(results.data)
    return plot_among(cards(scene), name, results.caveat(*results.parts))


def plot_among(cards: Iterable[Card], name: str, caveat: str) -> "Figure":
    """Plot the card of this name, or else all those whose names go on from it.

    So 'index' gives 'index-K' and 'index-k' side by side.
    """
    by_name = {card.name: card for card in cards if card.figure}
    if name in by_name:
        chosen = [by_name[name]]
    else:
        chosen = [card for card in by_name.values() if card.name.startswith(f"{name}-")]
    if not chosen:
        raise MortalityError(unknown("figure", name, by_name))
    if len(chosen) == 1:
        (card,) = with_caveat(chosen, caveat)
        return _with_its_aid(card)
    together = _side_by_side(chosen)
    if caveat:
        together.add_annotation(stamp_note(str(caveat), inside=False), yshift=28)
    return together


def _with_its_aid(card: Card) -> "Figure":
    lines = [text(line) for line in textwrap.wrap(str(card.aid), _AID_LINE_LENGTH)]
    room = _AID_LINE_PIXELS * len(lines)
    figure = figure_of(card)
    return figure.update_layout(
        title={"subtitle": {"text": "<br>".join(lines)}, "y": 1, "yanchor": "top", "pad": {"t": 12}},
        margin_t=figure.layout.margin.t + room,
        height=figure.layout.height + room + 60,
    )


def _side_by_side(cards: list[Card]) -> "Figure":
    from plotly.subplots import make_subplots

    figures = [figure_of(card) for card in cards]
    rows = [figures[start : start + _COLUMNS] for start in range(0, len(figures), _COLUMNS)]
    heights = [max(figure.layout.height for figure in row) for row in rows]
    height = sum(heights) + _ROW_GAP_PIXELS
    together = make_subplots(
        len(rows),
        _COLUMNS,
        subplot_titles=[text(str(card.title)) for card in cards],
        row_heights=heights,
        vertical_spacing=_ROW_GAP_PIXELS / height,
        horizontal_spacing=0.12,
    )
    in_legend = set()
    for position, figure in enumerate(figures):
        row, column = divmod(position, _COLUMNS)
        place = {"row": row + 1, "col": column + 1}
        for trace in figure.data:
            # A population or a model is in the legend once, and a click there hides it in every panel.
            is_listed = figure.layout.showlegend and trace.showlegend is not False and trace.name not in in_legend
            together.add_trace(trace.update(showlegend=is_listed, legendgroup=trace.name), **place)
            if is_listed:
                in_legend.add(trace.name)
        together.update_xaxes(figure.layout.xaxis.to_plotly_json(), **place)
        together.update_yaxes(figure.layout.yaxis.to_plotly_json(), **place)
        if figure.layout.yaxis.type == "category":
            # Long names go on the outside, where the margin grows to hold them.
            together.update_yaxes(side="right" if column else "left", title_text="", **place)
    look = {key: figures[0].layout[key] for key in ("font", "paper_bgcolor", "plot_bgcolor", "hovermode")}
    return together.update_layout(look, height=height, margin_t=70, margin_b=50)
