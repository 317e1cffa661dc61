"""What a page says around its cards: headings, warnings, links and jobs."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from dash import dcc, html

from layouts.ids import Kind
from layouts.widgets import Component, action_button, attributes, bullets, button, notice, panel, setting_button
from mortality_core._util.findings import Finding, reworded
from mortality_core._util.messages import Message
from mortality_core.data.mortality_data import SIMULATED_NOTICE


def heading(title: str, *buttons: Component, subject: str = "", details: str = "", tabs: Component = None) -> Component:
    """Return a page's heading. The `subject` opens the line under the title, and downloads are named after it."""
    subtitle = f"{subject}: {details}" if subject else details
    parts = [html.H1(title), html.P(subtitle), html.Div(list(buttons), className="row"), tabs]
    return html.Div(parts, className="heading", **attributes(data_subject=subject))


def pin_button(*, has_a_pin: bool) -> Component:
    if has_a_pin:
        return action_button("Compare with the pinned", "compare-pinned")
    return action_button("Pin to compare", "pin", title="Keep these numbers, then change anything and see both.")


def reset_button() -> Component:
    return button("Reset all settings", data_reset="")


def wrong_settings(faults: Sequence[str]) -> list[Component]:
    errors = [notice(fault, tone="error") for fault in faults]
    return [*errors, notice("Correct the setting on the left, or start afresh.", reset_button())]


def tabs(captions: dict[str, str], current: str) -> Component:
    """Return the links to the pages under one tab. `captions` are by the pages' names."""
    links = [
        button(caption, data_page=name, aria_current="page" if name == current else "false")
        for name, caption in captions.items()
    ]
    return html.Div(links, className="tabs")


def day(seconds: float) -> str:
    """Return a stored time as its date and its minute in UTC."""
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M} UTC"


def simulated(*, spain_missing: bool) -> Component:
    if not spain_missing:
        return notice(SIMULATED_NOTICE, tone="warning")
    return notice(
        f"{SIMULATED_NOTICE} The real Spanish tables are not on this machine yet.",
        action_button("Download them", "download-spain"),
        tone="warning",
    )


def sample(stamp: Finding) -> Component:
    """Warn that the numbers are those of the sample records or the sample book."""
    return notice(reworded(stamp, stamp, " Upload your own, or drop the file on this page."), tone="warning")


def next_steps(*first_steps: Component) -> Component:
    steps = [
        *first_steps,
        button("Test other models on these data", data_page="validation"),
        button("Upload your own mortality data…", data_upload="data"),
        button("Study your own pensioners", data_page="portfolio"),
    ]
    return html.Div(steps, className="row wide")


def linked_study(name: str, created: float, version: str, *, is_shared: bool, is_stored: bool) -> Component:
    """Say which stored study the page shows, and whether its numbers were stored with it."""
    kind = "Shared" if is_shared else "Saved"
    if is_stored:
        numbers = "These are its stored numbers."
    else:
        numbers = "This page was not stored with it, so it is computed afresh."
    return notice(
        f"{kind} study “{name}”, run on {day(created)} with version {version}. {numbers}",
        button("What exactly was run?", data_page="export"),
    )


def changed_study(name: str, study_id: str, *, is_shared: bool) -> Component:
    """Say that the settings are no longer those of the stored study that the visitor came from."""
    kind = "shared" if is_shared else "saved"
    return notice(
        f"You changed a setting, so this is a new study. The {kind} study “{name}” is untouched.",
        setting_button("Compare with it", {"pinned": study_id}, data_to="compare"),
        html.A(f"Back to the {kind} study", href=f"s/{study_id}"),
    )


def pinned(name: str, created: float, later: str) -> Component:
    """Say which study is pinned. `later` names the other side, if that is a saved study too."""
    now = f" Now: the saved study “{later}”." if later else ""
    return notice(
        f"Pinned: “{name}”, with its numbers of {day(created)}.{now} Share gives a link to this comparison.",
        setting_button("Unpin", {"pinned": ""}),
    )


def long_work(seconds: float, part: str, job: Any) -> Component:
    """Offer to run long work, or show how far it has come.

    `job` has state, message, done and total. It is None before the work is started.
    """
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
        text = (
            f"Computing in the background, for {max(job.heard - job.created, 1):.0f} s so far. You can leave the page."
        )
    steps = {"value": str(job.done), "max": str(job.total)} if job.total else {}
    bar = html.Progress(**attributes(aria_label="Progress", **steps))
    return notice(text, bar, action_button("Cancel", "cancel", part))


def conclusions(texts: list[str]) -> Component:
    return panel("What the data tell", bullets(texts))


def notes(texts: list[str]) -> Component:
    return html.Details([html.Summary(f"Notes on these numbers ({len(texts)})"), bullets(texts)], className="notes")


def message(text: str, *extras: Component, tone: str = "info") -> Component:
    """Return a notice for the bar that answers an action."""
    return notice(text, *extras, button("Close", data_close=""), tone=tone)


def about(address: str, said: Component) -> Component:
    """Return a message that holds for one address. The browser says so if the settings have changed since the press."""
    return html.Div(said, **attributes(data_about=address))


def new_data_set(data_id: str) -> Component:
    return message("The exposure is now one of your data sets.", html.A("Open it", href=f"data?data={data_id}"))


def small_cells(risk: str, action: str = "share", target: str = "anyway") -> Component:
    """Ask before sharing sums that could identify someone. The action and its target are those that share anyway."""
    text = Message(risk, " No row goes with the link, but these sums do. Fewer groups make them larger.")
    return message(text, action_button("Share anyway", action, target), tone="warning")


def _missing(unrun: list[str]) -> str:
    return f" Not in it, because not run yet: {', '.join(unrun)}." if unrun else ""


def share_link(address: str, name: str, unrun: list[str], pinned: str) -> Component:
    both = f" They also see “{pinned}”, which it is compared with." if pinned else ""
    field = html.Label(["Link", dcc.Input(address, type="text", readOnly=True)], className="link")
    return message(
        f"Anyone with this link sees these numbers and this data set.{both} "
        f"My studies has it as “{name}”.{_missing(unrun)}",
        field,
        button("Copy", data_copy="", primary=True),
    )


def name_box(key: str, name: str) -> list[Component]:
    """Return the box and the button that rename a study. `key` ends in the study's id."""
    box = dcc.Input(name, id=Kind.ANSWER.of(key), type="text", maxLength=200)
    return [html.Label(["Name", box], className="link"), action_button("Rename", "rename", key)]


def new_name_key(study_id: str) -> str:
    """Return the key of the box that names a study which has just been saved."""
    return f"new name {study_id}"


def saved(study_id: str, name: str, unrun: list[str], *, is_shared: bool) -> Component:
    whose = "and shared" if is_shared else "for you alone"
    text = f"Saved under My studies, {whose}, until you delete it.{_missing(unrun)}"
    return message(text, *name_box(new_name_key(study_id), name))
