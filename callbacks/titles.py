"""The words of a page's heading."""

from typing import NamedTuple

from callbacks.address import flattened
from callbacks.visit import Visit
from layouts.fields import fields_in
from mortality_core.api.studies import Study
from mortality_core.data.builtin import BUILTIN
from mortality_core.reporting.conclusion import whom
from mortality_core.reporting.view import View
from mortality_core.reporting.wording import title_of
from mortality_core.settings.declaration import Panel

_DEFAULTS = flattened(Study(), View())
_FOLDED_AWAY = [field for field in fields_in(Panel.MORE) if field.section in ("fit", "forecast")]


class Titles(NamedTuple):
    """The model that follows a page's title, and the line under it, which reads 'subject: details'."""

    model: str = ""
    subject: str = ""
    details: str = ""


def usual_titles(visit: Visit, remark: str = "") -> Titles:
    """Name the model, the data, and the changed settings whose controls are folded away.

    A `remark` is a further sentence about the data.
    """
    workspace = visit.workspace
    data = workspace.data
    subject = whom(data)
    if data.name not in BUILTIN and data.name not in subject:
        subject += f" ({data.name})"

    sentences = [f"{data.describe()}."]
    if "years" not in visit.query and not workspace.link and data.years[0] > workspace.whole.years[0]:
        sentences.append("These are the latest years: “Years” has more.")
    if remark:
        sentences.append(remark)
    unusual = _unusual_settings(visit)
    if unusual and visit.part:
        sentences.append(f"With {'; '.join(unusual)}.")

    # A map of errors may be of another model than the Study's, and its card then names that.
    is_of_another = visit.form.is_contest
    model = title_of(visit.study.model) if visit.form.shows_the_model and not is_of_another else ""
    return Titles(model, subject, " ".join(sentences))


def _unusual_settings(visit: Visit) -> list[str]:
    settings = flattened(visit.study, visit.view)
    return [
        f"“{field.label}” {field.in_words(settings[field.key])}"
        for field in _FOLDED_AWAY
        if settings[field.key] != _DEFAULTS[field.key]
    ]
