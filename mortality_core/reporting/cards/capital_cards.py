"""The cards of the capital and its run-off, for a book and for a year-end."""

import pandas as pd

from mortality_core._util.drawing import theme
from mortality_core._util.drawing.theme import YEAR, axis, figure
from mortality_core._util.drawing.traces import line
from mortality_core.reporting.card import Card, money, percent

# The last years are not drawn once the capital is below this share of its peak.
_NEGLIGIBLE_SHARE = 1e-3


def capital_card(rows: pd.DataFrame) -> Card:
    """Return the table of figures. The chosen rules come first among the margins, and are not repeated."""
    total = rows["amount"].iloc[0]
    shown = rows.drop_duplicates("caption")
    is_repeated = shown["leaves_out"].duplicated()
    table = pd.DataFrame({"Figure": shown["caption"]})
    if "opening" in shown:
        table["Opening"] = money(shown["opening"], total)
    table["Closing" if "opening" in shown else "Amount"] = money(shown["amount"], total)
    table["Of the value"] = percent(shown["share"], 1)
    table["Leaves out"] = shown["leaves_out"].mask(is_repeated, "The same.")
    aid = "Solvency II's standard formula. Each shock is applied only to the policies whose value it raises."
    return Card("capital", "Capital and risk margin", aid, rows, table=table, wide=True)


def run_off_card(rows: pd.DataFrame) -> Card:
    capitals = {"Longevity": "capital", "Mortality": "mortality_capital"}
    largest = rows[list(capitals.values())].max(axis=1)
    shown = rows[largest[::-1].cummax()[::-1] >= _NEGLIGIBLE_SHARE * largest.max()]
    traces = [
        line(name, shown["year"], shown[column], colour)
        for (name, column), colour in zip(capitals.items(), theme.PALETTE, strict=False)
        if column == "capital" or shown[column].any()
    ]
    drawn = figure(
        traces, YEAR, axis("Capital in that year", exponentformat="B", hoverformat=",.0f", rangemode="tozero")
    )
    aid = "For the lives expected in each year. The risk margin is the cost of holding the longevity capital."
    return Card("capital-by-year", "How the capital runs off", aid, rows, drawn)
