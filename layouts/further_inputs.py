"""The controls that pick a Study's further inputs, such as records or a curve. They follow from the kinds of input."""

from layouts.controls import Choice, Control
from layouts.form import Form
from mortality_core.experience.sample import SAMPLE
from mortality_core.inputs.kinds import DATA, KINDS, OPENING_KINDS
from mortality_core.study.document import StudyDocument

# The kinds that a Study takes beside its data, by their fields in it.
FURTHER_INPUTS = {name: kind for name, kind in KINDS.items() if name in StudyDocument.model_fields and kind is not DATA}
FURTHER_INPUTS |= OPENING_KINDS
# Better words than those that follow from a kind's title.
_UPLOAD_CAPTIONS = {"records": "Upload records…", "standard": "Upload a table or a basis…"}
_SAMPLE_CAPTION = "The sample (simulated)"
_WITHOUT_ONE = {
    "curve": "None: the flat rate",
    "opening_curve": "None: the flat rate",
    "opening_standard": "As this year's",
}


def no_input(kind: str) -> Choice:
    """Return the choice of doing without this kind of input."""
    return Choice("", _WITHOUT_ONE.get(kind, "None"))


def input_picker(field: str, form: Form) -> Control:
    """Return the drop-down of one field's inputs, with the button that uploads another."""
    kind = FURTHER_INPUTS[field]
    caption = _UPLOAD_CAPTIONS.get(kind.name, f"Upload a {kind.title.lower()}…")
    choices = [Choice(SAMPLE, _SAMPLE_CAPTION) if choice.label == SAMPLE else choice for choice in form.uploads[field]]
    # A page with two inputs of one kind must say which an upload is, and then it keeps every upload for itself.
    into = field if OPENING_KINDS.keys() & form.uploads.keys() else ""
    return Control(
        "one", tuple(choices), upload=(kind.name, caption), into=into, can_be_reopened=field in form.kinds_with_files
    )
