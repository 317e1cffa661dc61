"""The Year-end page's panels: the way to one's own books, and the largest movers. No export has them."""

import pandas as pd
from dash import html

from layouts.components import Table
from layouts.widgets import Component, action_button, button, notice, panel, setting_button
from mortality_core.experience.sample import SAMPLE

MOVERS = "largest-movers"
_WHAT = {"book": "book", "curve": "curve", "standard": "basis"}


def upload_button(field: str, *, primary: bool = False) -> Component:
    """Return the button that uploads a file as this input of the year-end."""
    kind = field.removeprefix("opening_")
    whose = "this" if kind == field else "last"
    return button(f"Upload {whose} year's {_WHAT[kind]}…", data_upload=kind, data_into=field, primary=primary)


def sample_notice(stamp: str) -> Component:
    return notice(
        f"{stamp} For your own year-end:", upload_button("opening_book"), upload_button("book"), tone="warning"
    )


def second_book(field: str) -> Component:
    """Ask for the book that is still the sample, since its change from a real one would mean nothing."""
    has, lacks = ("this", "last") if field == "opening_book" else ("last", "this")
    text = (
        f"You have given {has} year's book, and {lacks} year's is still needed. The two are matched by id. "
        "This year's should mark those who died or left, in a column of statuses."
    )
    buttons = [
        upload_button(field, primary=True),
        setting_button("See the sample", dict.fromkeys(("book", "opening_book"), SAMPLE)),
    ]
    return panel("One more book", html.P(text), html.Div(buttons, className="row"))


def movers_panel(year_end: str) -> Component:
    """`year_end` is the key of the results. When it changes the panel is drawn afresh, so no stale row stays."""
    buttons = [
        action_button("Show the largest movers", "show-movers"),
        button("Steps by policy", data_download="movements.csv"),
    ]
    return panel(
        "Which policies moved the value",
        html.P("By their death, exit, change or entry. Only you see them.", className="aid"),
        html.Div(buttons, className="row"),
        html.Div([], id=MOVERS, key=year_end, role="status"),
    )


def movers_shown(movers: pd.DataFrame) -> list[Component]:
    table = pd.DataFrame({"Policy": movers["id"], "What became of it": movers["fate"]})
    for column, sign in {"opening": "", "closing": "", "surprise": "+"}.items():
        table[column.capitalize()] = [f"{amount:{sign},.0f}" for amount in movers[column]]
    return [Table(table, "The largest movers")]
