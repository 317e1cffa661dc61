"""The cards of a year-end. Every card shows sums. The board's pages are made of some of them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from mortality_core.reporting.card import DASH, Card, formatted, heading_of, money, percent
from mortality_core.reporting.cards.capital_cards import capital_card, run_off_card
from mortality_core.reporting.cards.pension_cards import stress_card
from mortality_core.reporting.cards.waterfall import step_title, waterfall_figure
from mortality_core.reporting.view import Scene
from mortality_core.study.parts.facts import SideFacts, YearEndFacts
from mortality_core.study.parts.part import Part

_LINES = {
    "survivors": "Survivors' pensions",
    "exits": "Left alive",
    "ended": "Term ran out",
    "left_out": "Left out of one value",
    "assumed_increases": "Increases as assumed",
    "changes": "Other changes",
}
_FIGURES = {
    "life_expectancy_male": "Life expectancy of men at {}",
    "life_expectancy_female": "Life expectancy of women at {}",
    "spot_rate": "Interest for {} years",
}
# Payments and unwind were foreseen a year ago.
_FORESEEN = ["payments", "unwind"]
# Up to so many groups are columns, which leaves room for all the steps.
_GROUPS_ACROSS = 7


def year_end_cards(scene: Scene) -> Iterator[Card]:
    part = scene.results.parts[YearEndFacts.part]
    yield from cards_of_year_end(part).values()
    yield _groups(part.tables["groups"])


def cards_of_year_end(part: Part) -> dict[str, Card]:
    """Return the cards that the board sees too, by name."""
    facts, tables = part.facts, part.tables
    assert isinstance(facts, YearEndFacts)
    total = tables["steps"]["value"].iloc[-1]
    cards = [
        _steps(tables["steps"], tables["capital"], facts),
        _counts(tables["counts"]),
        _bases(tables["bases"], facts),
        _deaths(tables["deaths"]),
        stress_card(tables["stresses"], total, "Each by itself, for every policy."),
        capital_card(tables["capital"]),
        replace(run_off_card(tables["capital_by_year"]), wide=True),
    ]
    return {card.name: card for card in cards}


def basis_title(side: SideFacts, facts: YearEndFacts) -> str:
    """Return the name that a person gave a basis, or else its role."""
    return side.name or ("Last year's basis" if side is facts.opening else "This year's basis")


def _in_short(amount: float, sign: str = "") -> str:
    """Return an amount to four digits, as 355.5m."""
    for size, letters in ((1e9, "bn"), (1e6, "m")):
        if abs(amount) >= size:
            return f"{amount / size:{sign}.4g}{letters}"
    return f"{amount:{sign},.0f}"


def _steps(rows: pd.DataFrame, capital: pd.DataFrame, facts: YearEndFacts) -> Card:
    amounts, figures = rows.set_index("step")["amount"], capital.set_index("figure")
    opening, closing = amounts["opening"], amounts["closing"]
    unforeseen = amounts.iloc[1:-1].drop(_FORESEEN)
    largest = str(unforeseen.abs().idxmax())
    cause = f"largest surprise: {step_title(largest).lower()}" if unforeseen.any() else "all of it was foreseen"
    change = f"{formatted(closing / opening - 1 if opening else np.nan, '+.1%')}; {cause}"
    headlines = (
        (f"Value on {facts.closing.date}", _in_short(closing), f"{_in_short(opening)} on {facts.opening.date}"),
        ("Change", _in_short(closing - opening, "+"), change),
        (
            "Longevity capital",
            _in_short(figures["amount"]["longevity_capital"]),
            f"{figures['share']['longevity_capital']:.1%} of the value",
        ),
        ("Risk margin", _in_short(figures["amount"]["risk_margin"]), "for longevity alone"),
    )
    drawn = waterfall_figure(rows["step"], rows["value"], ("Opening value", "Closing value"))
    aid = "Each step has those above it already changed, and nothing is left over."
    return Card("year-end-steps", "Why the value moved", aid, rows, drawn, wide=True, headlines=headlines)


def _counts(rows: pd.DataFrame) -> Card:
    numbers = rows.drop(columns="line")
    is_end = rows["line"].isin(["opening", "closing"])
    shown = rows[is_end | numbers.round().any(axis=1)]
    table = pd.DataFrame({"Book": [_LINES.get(line) or heading_of(line) for line in shown["line"]]})
    for column, heading in {"policies": "Policies", "amount": "Amount a year", "sum_insured": "Sum insured"}.items():
        if column in shown:
            pairs = zip(shown[column].round(), is_end[shown.index], strict=True)
            table[heading] = [f"{number:{'' if end else '+'},.0f}" if number or end else "" for number, end in pairs]
    aid = "Those who died or left go at their opening amounts."
    return Card("year-end-counts", "Policies and amounts", aid, rows, table=table)


def _bases(rows: pd.DataFrame, facts: YearEndFacts) -> Card:
    sides = facts.opening, facts.closing
    lines = [("Mortality", *(side.name or side.kind[0].upper() + side.kind[1:] for side in sides), "")]
    for row in rows.to_dict("records"):
        form = ".2%" if row["figure"] == "spot_rate" else ".2f"
        figures = [formatted(row[side], form) for side in ("opening", "closing")]
        lines.append(
            (
                _FIGURES[row["figure"]].format(row["at"]),
                *figures,
                formatted(row["closing"] - row["opening"], f"+{form}"),
            )
        )
    table = pd.DataFrame(lines, columns=["Basis", "Opening", "Closing", "Change"])
    aid = "Life expectancy is in years, with future improvements. On both bases it is that of the closing year."
    return Card("year-end-bases", "The basis, and how it moved", aid, rows, table=table)


def _deaths(rows: pd.DataFrame) -> Card:
    limits = zip(percent(rows["ratio_lower_95"]), percent(rows["ratio_upper_95"]), strict=True)
    table = pd.DataFrame(
        {
            "By": rows["by"].str.capitalize(),
            "Actual": rows["actual"].map("{:,.0f}".format),
            "Expected": [f"{number:,.{0 if number >= 1000 else 1}f}" for number in rows["expected"]],
            "A/E": percent(rows["ratio"]),
            "95% limits": [DASH if low == DASH else f"{low} to {high}" for low, high in limits],
        }
    )
    aid = "Members' deaths in the period, against the opening basis. If the limits hold 100%, the gap may be chance."
    return Card("year-end-deaths", "Actual against expected deaths", aid, rows, table=table)


def _groups(rows: pd.DataFrame) -> Card:
    # The columns that name the groups come first.
    table = rows.iloc[:, : list(rows).index("opening_policies")].rename(columns=heading_of)
    total = rows["closing"].sum()
    for step in rows.loc[:, "opening":]:
        is_end = step in ("opening", "closing")
        if is_end or rows[step].any():
            table.insert(
                len(table.columns),
                heading_of(str(step)),
                money(rows[step], total, "" if is_end else "+"),
                allow_duplicates=True,
            )
    if len(table) <= _GROUPS_ACROSS:
        named = list(rows).index("opening_policies")
        across = table.iloc[:, named:].set_axis(table.iloc[:, :named].agg(", ".join, axis=1)).T
        table = across.reset_index(names="Step", allow_duplicates=True)
    aid = "Choose the groups under Value by. Moved is the value of the policies that changed their group."
    return Card("year-end-groups", "The steps by group", aid, rows, table=table, wide=True)
