"""The callbacks. Controls write the address in the browser; the server draws whatever the address says."""

from typing import Any

from dash import ALL, MATCH, ClientsideFunction, Dash, Input, Output, State, ctx, set_props

from callbacks.actions import ACTIONS, Press
from callbacks.drawing import drawn_for, interrupted
from callbacks.pages import page_at
from callbacks.routes import routes
from callbacks.visit import Visit
from callbacks.visiting import on_visit
from layouts import notices
from layouts.ids import Id, Kind
from layouts.shell import SLOTS
from mortality_core._util.errors import MortalityError, message_of
from mortality_core.inputs.kinds import DATA, KINDS
from mortality_service.refusals import StoreFault, as_refusal


def _values(kind: Kind) -> dict[str, Any]:
    """Return the values of a family of components by their keys. The family must be the callback's last State."""
    return {state["id"][kind]: state.get("value") for state in ctx.states_list[-1]}


def _dropped_kind(page: str) -> str:
    """Return the kind as which a file that is dropped on this page is read: the page's personal kind, or else data."""
    for kind in KINDS.values():
        if kind.page == page and kind.is_personal:
            return kind.name
    return DATA.name


def show(
    path: str | None, search: str | None, refresh: Any, polls: Any, before: Any, controls: Any
) -> tuple[list[Any], dict[str, Any], bool]:
    """Draw the page at this address. Return the slots' children, what is then drawn, and whether to stop polling."""
    path, search = path or "", search or ""
    page = page_at(path)
    signatures_before = before.get("slots", {}) if before else {}
    try:
        drawing = on_visit(path, search, "Drawing the page", drawn_for, signatures_before, _values(Kind.CONTROL))
    except StoreFault:
        raise  # The browser says so, and asks again.
    except MortalityError as error:
        drawing = interrupted(page, search, message_of(error), signatures_before)
    drawn = {
        "slots": drawing.signatures,
        "page": page.name,
        "step": page.under or page.name,
        "address": path + search,
        "search": drawing.search,
        "has_a_study": drawing.has_a_study,
        "held": drawing.held,
        "drops": _dropped_kind(page.name),
    }
    return drawing.children, drawn, not drawing.waiting


def act(pressed: dict[str, Any], path: str | None, search: str | None, answers: Any) -> tuple[Any, Any]:
    """Do what a button asks. Return the message for the bar, and the time of the press, which redraws the page."""
    path, search = path or "", search or ""
    try:
        message, changes = on_visit(path, search, "Working", _pressed, pressed, _values(Kind.ANSWER), path + search)
    except Exception as error:
        message, changes = notices.message(message_of(as_refusal(error, "action")), tone="error"), {}
    for component, props in changes.items():
        set_props(component, props)
    return message, pressed.get("at")


def _pressed(
    visit: Visit, pressed: dict[str, Any], answers: dict[str, Any], address: str
) -> tuple[Any, dict[str, Any]]:
    press = Press(visit, str(pressed["target"]), answers, str(pressed["home"]), address)
    return ACTIONS[pressed["action"]](press), press.changes


def wire(dashboard: Dash) -> None:
    """Give the dashboard its routes and its callbacks."""
    dashboard.server.register_blueprint(routes)
    address = (Id.ADDRESS, "pathname"), (Id.ADDRESS, "search")
    # All in one answer, so that a heading and its numbers agree. assets/connection.js drops an outdated one.
    slots = [Output(Kind.SLOT.of(slot), "children") for slot in SLOTS]
    dashboard.callback(
        output=[slots, Output(Id.DRAWN, "data"), Output(Id.POLL, "disabled")],
        inputs=[*(Input(*part) for part in address), Input(Id.REFRESH, "data"), Input(Id.POLLED, "data")],
        state=[State(Id.DRAWN, "data"), State(Kind.CONTROL.of(ALL), "value")],
    )(show)
    dashboard.clientside_callback(
        ClientsideFunction("mortality", "poll"),
        Output(Id.POLLED, "data"),
        Input(Id.POLL, "n_intervals"),
        prevent_initial_call=True,
    )
    dashboard.callback(
        Output(Id.MESSAGE, "children"),
        Output(Id.REFRESH, "data"),
        Input(Id.ACTION, "data"),
        *(State(*part) for part in address),
        State(Kind.ANSWER.of(ALL), "value"),
        prevent_initial_call=True,
    )(act)
    control = Kind.CONTROL.of(MATCH)
    dashboard.clientside_callback(
        ClientsideFunction("mortality", "controlChanged"),
        Output(control, "className"),
        Input(control, "value"),
        State(control, "id"),
        State(control, "options"),
        prevent_initial_call=True,
    )
    # These two are apart, because Dash holds back a callback while any of its inputs is being computed.
    dashboard.clientside_callback(ClientsideFunction("mortality", "follow"), *(Input(*part) for part in address))
    dashboard.clientside_callback(ClientsideFunction("mortality", "settle"), Input(Id.DRAWN, "data"))
