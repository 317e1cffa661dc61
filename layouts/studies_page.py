"""My studies: a person's stored studies, running jobs and uploads."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from dash import dcc, html

from layouts.ids import Kind, html_id
from layouts.notices import day, name_box
from layouts.review import delete_button
from layouts.widgets import Component, action_button, button, panel, setting_button
from mortality_core.inputs.kind import InputKind
from mortality_core.inputs.kinds import KINDS, kind_of

_WHOSE = (
    "Only you see this list, and it stays until you delete it. Where there is no sign-on, a cookie of this browser is "
    "your key to it: keep a link to any study that must outlive the browser."
)


def _study(study: Any) -> Component:
    question = "Delete this study? Its link stops working for everyone." if study.shared else "Delete this study?"
    stop_sharing = [action_button("Stop sharing", "stop-sharing", study.id)] if study.shared else []
    return html.Li(
        [
            *name_box(f"name {study.id}", study.name),
            html.Span(f"{'Shared' if study.shared else 'Private'}, {day(study.created)}"),
            html.A("Open", href=f"s/{study.id}"),
            _change_and_compare(study, "Change and compare"),
            action_button("Get a link", "share-saved", study.id),
            *stop_sharing,
            action_button("Delete", "delete-study", study.id, data_confirm=question),
        ],
        className="row study",
    )


def _change_and_compare(study: Any, caption: str) -> Component:
    return html.A(caption, href=f"compare?shared={study.id}&pinned={study.id}")


def _two_studies(studies: list[Any]) -> list[Component]:
    if len(studies) < 2:
        return []
    options: list[Any] = [{"value": study.id, "label": f"{study.name} ({day(study.created)})"} for study in studies]
    fields = []
    for side, study in (("earlier", studies[1]), ("later", studies[0])):
        key = Kind.ANSWER.of(f"compare {side}")
        box = dcc.Dropdown(options, study.id, id=key, clearable=False, searchable=len(options) > 8)
        fields.append(html.Div([html.Label(f"The {side} study", htmlFor=html_id(key)), box], className="field"))
    compare = html.Div(action_button("Compare the two", "compare-saved"), className="row")
    return [html.H3("Two saved studies"), html.Div(fields, className="units pair"), compare]


def nothing_pinned(studies: list[Any]) -> Component:
    """Return what the Compare page shows before there is anything to compare."""
    saved = [
        html.Li(
            [
                html.Span(f"{study.name} ({day(study.created)})"),
                _change_and_compare(study, "Start from it, and change a setting"),
                setting_button("Compare with my settings", {"pinned": study.id}),
            ],
            className="row",
        )
        for study in studies
    ]
    offer = [html.H3("Or take a saved study"), html.Ul(saved, className="records")] if saved else []
    return panel(
        "Nothing is pinned yet",
        html.P("Pin the present forecast, then change any setting, and see both with the difference in their values."),
        html.Div(action_button("Pin the present forecast", "pin", primary=True), className="row"),
        *offer,
        *_two_studies(studies),
    )


class Upload(NamedTuple):
    """One of a person's inputs, with the inputs that were made of it."""

    kind: InputKind[Any]
    id: str
    name: str
    made_of_it: Sequence[Any]


def _job(job: Any) -> Component:
    title = job.part.capitalize() if job.data_id else job.message
    steps = f", {job.done} of {job.total}" if job.total else ""
    text = f"{title}, submitted {day(job.created)}: {job.state}{steps}"
    return html.Li([html.Span(text), action_button("Cancel", "cancel-job", job.key)], className="row")


def _upload(upload: Upload) -> Component:
    kind = upload.kind
    link = html.A(f"{kind.title}: {upload.name}", href=f"{kind.page}?{kind.name}={upload.id}")
    return html.Li([link, delete_button(kind, upload.id, upload.made_of_it)], className="row")


def _unfinished(attempt: Any) -> Component:
    kind = kind_of(attempt)
    link = html.A(f"{kind.title}: {attempt.name}", href=f"{kind.page}?upload={attempt.id}")
    state = html.Span("Not read yet, so it is erased after a day.")
    return html.Li([link, state, action_button("Discard", "discard", attempt.id)], className="row")


def _listed(items: list[Component], if_empty: str) -> Component:
    return html.Ul(items, className="records") if items else html.P(if_empty)


def studies_page(
    studies: list[Any], jobs: list[Any], uploads: list[Upload], unfinished: list[Any], terms: str
) -> list[Component]:
    """Return the panels of My studies. `unfinished` are attempts to read files, and `terms` say what is kept."""
    upload_rows = [*map(_unfinished, unfinished), *map(_upload, uploads)]
    upload_buttons = [button(f"{kind.title}…", data_upload=kind.name) for kind in KINDS.values()]
    return [
        panel(
            "Studies",
            html.P(_WHOSE),
            _listed([*map(_study, studies)], "None yet. On a page of results, Save keeps what you are looking at."),
            *_two_studies(studies),
        ),
        panel("Jobs", _listed([*map(_job, jobs)], "None is running.")),
        panel(
            "Uploads",
            html.P(terms),
            _listed(upload_rows, "None yet."),
            html.H3("Add an upload"),
            html.Div(upload_buttons, className="row"),
        ),
    ]
