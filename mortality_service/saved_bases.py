"""One of a Study's bases as a file. It is written in a work process."""

from mortality_core._util.errors import MortalityError
from mortality_core.saved.file import flat_file_in
from mortality_core.settings.rating import Label
from mortality_core.settings.valuation import Valuation
from mortality_core.study.remembering import MEMORY
from mortality_core.study.saving import saved_file
from mortality_core.study.steps import FACTORS, OWN_TABLE, Steps, bases_of, leading_basis
from mortality_service.workspace import Workspace

# The name of a year-end's opening basis.
OPENING = "opening"


def basis_file(workspace: Workspace, name: str | None, label: Label, is_flat: bool) -> bytes:
    """Return the basis of this name, or else the one that a book is valued on: as a zip, or as its flat CSV."""
    study = workspace.study
    name = name or leading_basis(study)
    if name == OPENING and study.opening_book:
        steps = Steps(study, workspace.data, workspace.inputs_with_rows("year_end")).opening
        return _file_of(steps, steps.bases[0], label, is_flat)
    if name not in bases_of(study):
        raise MortalityError(f"The study has no basis '{name[:40]}'. It has: {', '.join(bases_of(study))}.")
    parts = {FACTORS: "factors", OWN_TABLE: "portfolio"}
    steps = Steps(study, workspace.data, workspace.inputs_with_rows(parts.get(name, "forecast")))
    return _file_of(steps, name, label, is_flat)


def _file_of(steps: Steps, name: str, label: Label, is_flat: bool) -> bytes:
    with MEMORY.in_use():
        content = saved_file(
            steps.basis(name), label, steps.adjustment(name), (steps.study.valuation or Valuation()).closure
        )
    return flat_file_in(content) if is_flat else content
