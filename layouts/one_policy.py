"""The Book page's panel in which the book's owner looks at one policy. It is no card, so no export has it."""

import pandas as pd
from dash import dcc, html

from layouts.components import Table
from layouts.ids import Kind
from layouts.widgets import Component, action_button, panel
from mortality_core.api.pensions import Policy

# The key of the box that takes an id or a row, and the id of the place where the policy is shown.
WANTED = "policy"
PLACE = "one-policy"


def policy_panel(largest: dict[str, str], valuation: str) -> Component:
    """Return the panel, with a button for each of the largest policies, whose ids are given by their places.

    `valuation` is the key of the book's value. When it changes the panel is drawn afresh, so no stale policy stays.
    """
    box = dcc.Input("", id=Kind.ANSWER.of(WANTED), type="text", placeholder="an id, or: row 12", autoComplete="off")
    buttons = [action_button(name, "show-policy", place) for place, name in largest.items()]
    return panel(
        "Check one policy",
        html.P("Its terms as they were understood, and its cash flows. Only you see them.", className="aid"),
        html.Div([html.Span("The largest:"), *buttons], className="row"),
        html.Div(
            [html.Label(["Policy", box], className="link"), action_button("Show", "show-policy")], className="row"
        ),
        html.Div([], id=PLACE, key=valuation, role="status"),
    )


def policy_shown(policy: Policy) -> list[Component]:
    place = f"row {policy.row} of {policy.file}"
    title = place.replace("r", "R", 1) if policy.id in ("", f"row {policy.row}") else f"Policy {policy.id}, {place}"
    # The years of a deferment, and the last years, would all show as 0.00.
    is_paid = policy.cash_flows["amount"] >= 0.005
    flows = policy.cash_flows[is_paid.cummax() & is_paid[::-1].cummax()[::-1]]
    table = pd.DataFrame(
        {
            "Year": flows["year"],
            "Expected payments": flows["amount"].map("{:,.2f}".format),
            "Their present value": flows["present_value"].map("{:,.2f}".format),
        }
    )
    return [
        html.H3(title),
        html.P(policy.terms),
        html.P(f"Its value is {policy.value:,.2f}, with a duration of {policy.duration:.1f} years."),
        Table(table, "The policy's expected cash flows"),
    ]
