"""The pages of one pension and of a book. Every card shows sums."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.drawing import theme
from mortality_core._util.drawing.theme import YEAR, axis, figure
from mortality_core._util.drawing.traces import line, numbers
from mortality_core.reporting.card import Card, percent
from mortality_core.reporting.view import Scene
from mortality_core.settings.pensions import Pension
from mortality_core.settings.valuation import Valuation

_MONEY = "Value, in the amounts' currency"
_SOURCES = {
    "trend": "The trend alone",
    "chance": "Chance alone",
    "both": "Trend and chance",
    "one year": "One-year view",
    "20% shock": "Every q 20% lower",
}
_OFTEN = {1: "yearly", 2: "half-yearly", 4: "quarterly", 12: "monthly"}
_LIVES = {"member": "the member lives", "joint": "both live", "last-survivor": "either lives"}


def money(values: Any, total: float, sign: str = "") -> list[str]:
    """With as many decimals as the total needs to show six digits."""
    decimals = int(np.clip(5 - np.floor(np.log10(max(abs(total), 1))), 0, 4))
    return ["–" if pd.isna(value) else f"{value:{sign},.{decimals}f}" for value in values]


def book_cards(scene: Scene) -> Iterator[Card]:
    facts = scene.facts("book")
    yield _total(scene, "book", f"Value of {facts['book']} on {facts['date']}", "")
    rows = scene.table("book/groups")
    groups = rows.iloc[:, : list(rows).index("policies")].rename(columns=lambda n: n.replace("_", " ").capitalize())
    table = pd.concat([groups, _sums(rows, rows["value"].sum())], axis=1)
    table["Share of the value"] = percent(rows["value"] / (rows["value"].sum() or np.nan), 1)
    yield from _mortality(scene, "book")
    yield Card("book-groups", "Value by group", "Choose the groups under Value by.", rows, table=table, wide=True)


def pension_cards(scene: Scene) -> Iterator[Card]:
    facts, study = scene.facts("pension"), scene.results.study
    pension, terms = study.pension or Pension(), study.valuation or Valuation()
    who = {"male": "a man", "female": "a woman"}.get(facts["member"], "a life")
    age = (terms.age or 0) + pension.months / 12
    kind = "cohort" if terms.cohort else "period"
    title = f"Value for {who} aged {age:.4g} on 1 January {facts['year']}, {kind} basis"
    yield _total(scene, "pension", title, _in_words(pension, terms))
    yield from _mortality(scene, "pension")


def _in_words(pension: Pension, terms: Valuation) -> str:
    often = _OFTEN.get(pension.frequency, f"{pension.frequency} times a year")
    if pension.benefit == "annuity":
        said = [f"{pension.amount:,.12g} a year, paid {often} in {pension.timing} while {_LIVES[pension.lives]}"]
    else:
        death = {"member": "the member's", "joint": "the first", "last-survivor": "the second"}[pension.lives]
        said = [f"{pension.amount:,.12g} on {death} death, with claims paid {often} in arrears"]
    optional = {
        f"starting in {terms.deferred} years": terms.deferred,
        f"for at most {terms.term} years": terms.term,
        f"guaranteed for {pension.guarantee:g} years": pension.guarantee,
        f"rising {pension.indexation * 100:g}% a year": pension.indexation,
        f"{pension.reversion * 100:g}% to a surviving spouse": pension.reversion,
        f"the spouse is {pension.spouse_age or 0:g}": pension.reversion or pension.lives != "member",
    }
    return "; ".join([*said, *(text for text, applies in optional.items() if applies)]) + ". "


def _sums(rows: pd.DataFrame, total: float) -> pd.DataFrame:
    columns = {"Policies": rows["policies"], "Amount a year": money(rows["amount"], total)}
    columns |= {"Value": money(rows["value"], total), "Duration, years": [f"{n:.1f}" for n in rows["duration"]]}
    return pd.DataFrame(columns)


def _total(scene: Scene, part: str, title: str, contract: str) -> Card:
    rows, facts = scene.table(f"{part}/total"), scene.facts(part)
    total = rows["value"].item()
    table = _sums(rows, total)[["Value", "Duration, years", *(("Policies", "Amount a year") if part == "book" else ())]]
    if f"{part}/risk" in scene.results.table_names and len(trend := scene.table(f"{part}/risk", source="trend")):
        table.insert(1, "95% band of the trend", " to ".join(money(trend.iloc[0][["lower_95", "upper_95"]], total)))
    if rows["left_out"].item():
        table["Rows left out"] = rows["left_out"]
    aid = (
        f"{contract}On {facts['basis']}, discounted at {facts['interest']}. "
        "Duration is the mean time of the payments, weighted by their value."
    )
    return Card(f"{part}-value", title, aid, rows, table=table, wide=True)


def _mortality(scene: Scene, part: str) -> Iterator[Card]:
    total = scene.table(f"{part}/total")["value"].item()
    cards = {
        "bases": _bases,
        "waterfall": _waterfall,
        "cash_flows": _cash_flows,
        "risk": _risk,
        "paths": _distribution,
        "stresses": _stresses,
    }
    for name, card in cards.items():
        if f"{part}/{name}" in scene.results.table_names:
            yield card(scene.table(f"{part}/{name}"), total, scene.facts(part))


def _with_changes(first: dict[str, Any], rows: pd.DataFrame, total: float) -> pd.DataFrame:
    changes = {"Change": money(rows["change"], total, "+"), "Change, %": percent(rows["change_share"], 2, "+")}
    table = pd.DataFrame(first | {"Value": money(rows["value"], total)} | changes)
    table.loc[0, list(changes)] = ""
    return table


def _bases(rows: pd.DataFrame, total: float, facts: dict[str, Any]) -> Card:
    fewer = [
        f" ({count:,} policies)" if pd.isna(change) else ""
        for count, change in rows[["policies", "change"]].itertuples(index=False)
    ]
    flags = np.select([~rows["converged"], rows["warning"] != ""], [" (did not converge)", " (has a warning)"], "")
    table = _with_changes({"Basis": rows["basis"] + np.array(fewer) + flags}, rows, total)
    like = rows["value"][rows["change"].notna()]
    aid = "The same payments and interest on each basis. "
    if len(like) > 1 and total:
        spread = float(np.ptp(like))
        aid += f"The choice among them is worth {money([spread], total)[0]}, or {spread / total:.1%} of the value. "
    aid += "Their warnings are in the notes." if rows["warning"].any() else ""
    return Card("bases", "What the choice of mortality costs", aid.strip(), rows, table=table, wide=True)


def _waterfall(rows: pd.DataFrame, total: float, facts: dict[str, Any]) -> Card:
    is_end = rows["step"].isin(["start", "end"]).to_numpy()
    heights = np.where(is_end, rows["value"], rows["change"])
    texts = np.where(is_end, money(heights, total), money(heights, total, "+")).tolist()
    colours = (("increasing", theme.PALETTE[1]), ("decreasing", theme.PALETTE[0]), ("totals", theme.GREY))
    bars: dict[str, Any] = {
        "type": "waterfall",
        "x": rows["step"].str.capitalize().tolist(),
        "y": heights.tolist(),
        "measure": np.where(is_end, "absolute", "relative").tolist(),
        "text": texts,
        "textposition": "outside",
        "hovertemplate": "%{x}: %{text}<extra></extra>",
        "connector": {"line": {"color": theme.FAINT}},
    }
    bars |= {kind: {"marker": {"color": colour}} for kind, colour in colours}
    room = max(np.ptp(rows["value"]), 0.001 * total, 1e-9)
    scale = axis(
        _MONEY, range=[max(rows["value"].min() - room, 0), rows["value"].max() + 0.3 * room], exponentformat="B"
    )
    aid = f"From {facts['earlier']}, to {facts['basis']} at {facts['interest']}. The axis does not start at 0."
    return Card(
        "waterfall",
        "From one basis to another",
        aid,
        rows,
        figure([bars], axis("Step", tickangle=0, tickfont={"size": 10}), scale),
    )


def _cash_flows(rows: pd.DataFrame, total: float, facts: dict[str, Any]) -> Card:
    shown = rows[rows["amount"][::-1].cumsum()[::-1] >= 1e-4 * rows["amount"].sum()]
    style = {"type": "bar", "name": "Expected payments", "marker": {"color": theme.translucent(theme.PALETTE[0], 0.6)}}
    bars = {**style, "x": numbers(shown["year"]), "y": numbers(shown["amount"])}
    worth = line("Their present value", shown["year"], shown["present_value"], theme.PALETTE[1])
    drawn = figure([bars, worth], YEAR, axis("Amount in the year", exponentformat="B"))
    return Card("cash-flows", "Expected cash flows", "The present values add up to the value.", rows, drawn)


def _risk(rows: pd.DataFrame, total: float, facts: dict[str, Any]) -> Card:
    bands = zip(money(rows["lower_95"], total), money(rows["upper_95"], total), strict=True)
    columns = {
        "Risk": rows["source"].map(_SOURCES),
        "Standard deviation": money(rows["standard_deviation"], total),
        "95% band": ["–" if low == "–" else f"{low} to {high}" for low, high in bands],
        "99.5% quantile, or shocked": money(rows["quantile_99_5"], total),
        "Margin": money(rows["margin"], total, "+"),
        "Margin, %": percent(rows["margin_share"], 1, "+"),
    }
    aid = (
        "The trend's risk is that the rates are wrong, and no size of book reduces it. Chance is who dies when, at "
        "known rates. Both are over the whole run-off. "
    )
    if (rows["source"] == "one year").any():
        aid += "The one-year view adds a year of the population's deaths, fits the model again and values again."
    elif (rows["source"] == "trend").any():
        aid += "For Solvency II's one-year view, ask for 1000 re-estimations under More settings."
    return Card("risk", "Longevity risk", aid.strip(), rows, table=pd.DataFrame(columns), wide=True)


def _distribution(rows: pd.DataFrame, total: float, facts: dict[str, Any]) -> Card:
    traces = []
    for (name, values), colour in zip(
        rows.items(), theme.PALETTE if len(rows.columns) > 1 else theme.PALETTE[1:], strict=False
    ):
        shares = np.linspace(0.0025, 0.9975, 200)
        traces.append(line(_SOURCES[str(name)], np.quantile(values, shares), shares, colour))
    best = {"type": "line", "yref": "paper", "x0": total, "x1": total, "y0": 0, "y1": 1}
    below = axis("Share of paths at or below", tickformat=".0%", hoverformat=".1%")
    shapes = [best | {"line": {"color": theme.GREY, "width": 1, "dash": "dot"}}]
    aid = f"Over {len(rows):,} simulated paths. The flatter a curve, the larger the risk; the dotted line is the value."
    drawn = figure(traces, axis(_MONEY, exponentformat="B", hoverformat=",.6r"), below, shapes=shapes)
    return Card("distribution", "Distribution of the value", aid, rows, drawn)


def _stresses(rows: pd.DataFrame, total: float, facts: dict[str, Any]) -> Card:
    aid = "Each scenario moves the rates by itself. The pandemic starts now. Their sizes are under More settings."
    table = _with_changes({"Scenario": rows["scenario"].str.capitalize()}, rows, total)
    return Card("value-stresses", "Stresses", aid, rows, table=table)
