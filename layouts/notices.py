"""What a page says around its cards: headings, warnings, links and jobs."""

from datetime import UTC, datetime
from typing import Any

from dash import dcc, html

from layouts.widgets import Component, action_button, attributes, button, notice, panel, setting_button
from mortality_core._util.errors import listing
from mortality_core.data.mortality_data import SIMULATED_NOTICE


def heading(title: str, subtitle: str, *buttons: Component, tabs: Component = None) -> Component:
    parts = [html.H1(title), html.P(subtitle), html.Div(list(buttons), className="row"), tabs]
    return html.Div(parts, className="heading")


def tabs(captions: dict[str, str], current: str) -> Component:
    """The pages under one step, by their names."""
    links = [
        button(caption, data_page=name, aria_current="page" if name == current else "false")
        for name, caption in captions.items()
    ]
    return html.Div(links, className="tabs")


def day(seconds: float) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M} UTC"


def simulated(spain_missing: bool) -> Component:
    if not spain_missing:
        return notice(SIMULATED_NOTICE, tone="warning")
    return notice(
        f"{SIMULATED_NOTICE} The real Spanish tables are not on this machine yet.",
        action_button("Download them", "download-spain"),
        tone="warning",
    )


def shock(facts: dict[str, Any], left_out: tuple[int, ...]) -> Component:
    """The button takes the place of the remedy in words."""
    text = facts["warning"].partition(" Leave those years out")[0]
    if "effect" in facts and " moves the death rates" not in text:
        text += f" It moves the death rates of {facts['in']} by {facts['effect']:+.0%}."
    leave_out = setting_button(f"Leave out {listing(facts['years'])}", {"exclude_years": [*left_out, *facts["years"]]})
    return notice(text, leave_out, tone="warning")


def shared_study(name: str, created: float, version: str, state: str, link: str) -> Component:
    """`state` is 'stored', 'missing' or 'changed'."""
    if state == "changed":
        back = html.A("Back to the shared study", href=f"s/{link}")
        return notice(f"You changed a setting, so this is a new study. The shared study “{name}” is untouched.", back)
    numbers = (
        "These are its stored numbers."
        if state == "stored"
        else "This page was not stored with it, so it is computed afresh."
    )
    return notice(
        f"Shared study “{name}”, run on {day(created)} with version {version}. {numbers}",
        button("What exactly was run?", data_page="export"),
    )


def long_work(seconds: float, part: str, job: Any) -> Component:
    """`job` has state, message, done and total; None before it is started."""
    estimate = f"about {seconds:.0f} seconds" if seconds < 120 else f"about {seconds / 60:.0f} minutes"
    if job is None:
        return notice(
            f"This takes {estimate}. It runs in the background, and you can leave the page.",
            action_button("Run", "run", part, primary=True),
        )
    if job.state not in ("queued", "running"):
        return notice(
            job.message,
            action_button("Try again", "run", part, primary=True),
            tone="error" if job.state == "failed" else "info",
        )
    if job.state == "queued":
        text = "Waiting in the queue."
    elif job.total:
        text = f"{job.message}: {job.done} of {job.total}."
    else:
        text = "Starting."
    bar = html.Progress(value=str(job.done), max=str(max(job.total, 1)), **attributes(aria_label="Progress"))
    return notice(text, bar, action_button("Cancel", "cancel", part))


def findings(texts: list[str]) -> Component:
    return panel("What the data tell", html.Ul([html.Li(text) for text in texts]))


def notes(texts: list[str]) -> Component:
    return html.Section(
        [html.H2("Notes on these numbers"), html.Ul([html.Li(text) for text in texts])], className="notes"
    )


def message(text: str, *extras: Component, tone: str = "info") -> Component:
    """For the bar that answers an action."""
    return notice(text, *extras, button("Close", data_close=""), tone=tone)


def new_data_set(data_id: str) -> Component:
    return message("The exposure is now one of your data sets.", html.A("Open it", href=f"data?data={data_id}"))


def small_cells(risk: str) -> Component:
    text = f"{risk} No row goes with the link, but these sums do. Fewer groups make them larger."
    return message(text, action_button("Share anyway", "share", "anyway"), tone="warning")


def share_link(address: str, unrun: list[str]) -> Component:
    missing = f" Not in it, because not run yet: {', '.join(unrun)}." if unrun else ""
    field = html.Label(["Link", dcc.Input(address, type="text", readOnly=True)], className="link")
    return message(
        f"Anyone with this link sees these numbers and this data set. Name it under My studies.{missing}",
        field,
        button("Copy", data_copy="", primary=True),
    )
