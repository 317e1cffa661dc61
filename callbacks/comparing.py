"""The two sides of a comparison: the study on the screen, and the one that is pinned."""

from callbacks.visit import Visit
from mortality_core._util.errors import MortalityError
from mortality_core.settings.valuation import Valuation
from mortality_core.study.study_run import StudyRun
from mortality_service.lab import Workspace


def _side(workspace: Workspace, parts: list[str]) -> StudyRun:
    """With the book's value, where that is to hand."""
    found = {name: workspace.part(name) for name in (*parts, *["book"] * bool(workspace.study.book))}
    for name in parts:
        if (part := found[name]) is None or part.error:
            reason = part.error if part else "It is long work that was not run before it was pinned."
            raise MortalityError(f"There is nothing to compare. {reason}")
    return StudyRun(workspace.study, workspace.data, {n: part for n, part in found.items() if part}, workspace.inputs())


def present_side(visit: Visit) -> StudyRun:
    return _side(visit.workspace, ["summary"])


def pinned_side(visit: Visit) -> tuple[str, StudyRun] | None:
    """Its stored numbers. A study of release 1.0 has no summary, so its tables and its forecast serve."""
    if (saved := visit.pinned) is None:
        return None
    workspace = visit.workspace.lab.reopened(saved, visit.workspace.owner)
    if "summary" not in saved.keys and "tables" in saved.keys:
        return saved.name, _side(workspace, ["tables", "forecast"])
    if saved.study.valuation is None:
        study = saved.study.but(valuation=visit.study.valuation or Valuation())
        workspace = Workspace(workspace.lab, workspace.owner, study, workspace.whole, saved)
    return saved.name, _side(workspace, ["summary"])
