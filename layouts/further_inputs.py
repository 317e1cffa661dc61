"""The controls that pick a Study's further inputs, such as records or a curve. They follow from the kinds of input."""

from layouts.controls import Choice, Control
from layouts.form import Form
from mortality_core.experience.sample import SAMPLE
from mortality_core.inputs.kinds import DATA, KINDS
from mortality_core.study.document import StudyDocument

# The kinds that a Study takes beside its data, by name.
FURTHER_INPUTS = {name: kind for name, kind in KINDS.items() if name in StudyDocument.model_fields and kind is not DATA}
# Better words than those that follow from a kind's title.
_UPLOAD_CAPTIONS = {"records": "Upload records…", "standard": "Upload a table or a basis…"}
_SAMPLE_CAPTION = "The sample (simulated)"
_WITHOUT_ONE = {"curve": "None: the flat rate"}


def no_input(kind: str) -> Choice:
    """Return the choice of doing without this kind of input."""
    return Choice("", _WITHOUT_ONE.get(kind, "None"))


def input_picker(kind: str, form: Form) -> Control:
    """Return the drop-down of one kind's inputs, with the button that uploads another."""
    caption = _UPLOAD_CAPTIONS.get(kind, f"Upload a {KINDS[kind].title.lower()}…")
    choices = [Choice(SAMPLE, _SAMPLE_CAPTION) if choice.label == SAMPLE else choice for choice in form.uploads[kind]]
    return Control("one", tuple(choices), upload=(kind, caption), can_be_reopened=kind in form.kinds_with_files)
