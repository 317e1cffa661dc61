"""My studies: a person's stored studies, running jobs and uploads."""

from typing import Any

from dash import dcc, html

from layouts.ids import Kind
from layouts.notices import day
from layouts.records import ERASE, ERASE_BOOK
from layouts.widgets import Component, action_button, panel


def _study(study: Any) -> Component:
    name = html.Label(
        ["Name", dcc.Input(study.name, id=Kind.ANSWER.of(f"name {study.id}"), type="text", maxLength=200)],
        className="link",
    )
    delete = action_button(
        "Delete", "delete-study", study.id, data_confirm="Delete this study? Its link stops working for everyone."
    )
    return html.Li(
        [
            name,
            action_button("Rename", "rename", study.id),
            html.A("Open", href=f"s/{study.id}"),
            html.Span(day(study.created)),
            delete,
        ],
        className="row",
    )


def _job(job: Any) -> Component:
    text = f"{job.part.capitalize()}, submitted {day(job.created)}: {job.state}, {job.done} of {job.total}"
    return html.Li([html.Span(text), action_button("Cancel", "cancel-job", job.key)], className="row")


# By their kind: the words before the name, the page that opens one, and the question before it is deleted.
UPLOADS = {
    "data": ("", "data", "Delete this upload? Saved studies keep their copy."),
    "records": ("Records: ", "portfolio", ERASE),
    "standard": ("Standard table: ", "forecast", "Delete this table? Saved studies keep their copy."),
    "book": ("Book: ", "book", ERASE_BOOK),
    "curve": ("Curve: ", "book", "Delete this curve? Saved studies keep their copy."),
}


def _upload(kind: str, upload: Any) -> Component:
    prefix, page, question = UPLOADS[kind]
    caption = "Delete for good" if kind in ("records", "book") else "Delete"
    delete = action_button(caption, f"delete-{kind}", upload.id, data_confirm=question)
    return html.Li([html.A(prefix + upload.name, href=f"{page}?{kind}={upload.id}"), delete], className="row")


def studies_page(
    studies: list[Any], jobs: list[Any], uploads: dict[str, list[Any]], keep_days: float
) -> list[Component]:
    """`uploads` are by their kind."""

    def listed(items: list[Component], empty: str) -> Component:
        return html.Ul(items, className="records") if items else html.P(empty)

    return [
        panel(
            "Studies",
            html.P("Only you see this list. A shared study stays until you delete it."),
            listed([*map(_study, studies)], "None yet. Share, at the top right, stores what you are looking at."),
        ),
        panel("Jobs", listed([*map(_job, jobs)], "None is running.")),
        panel(
            "Uploads",
            html.P(f"An upload that no study needs is removed after {keep_days:g} days without use."),
            listed([_upload(kind, row) for kind, rows in uploads.items() for row in rows], "None yet."),
        ),
    ]
