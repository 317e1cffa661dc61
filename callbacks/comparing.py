"""The two sides of a comparison: the study on the screen, and the one that is pinned."""

from dataclasses import replace
from typing import NamedTuple

from callbacks.visit import Visit
from mortality_core._util.errors import MortalityError
from mortality_core.reporting.card import Card
from mortality_core.reporting.pages import cards_for
from mortality_core.reporting.view import View
from mortality_core.settings.valuation import Valuation
from mortality_core.study.study_run import StudyRun
from mortality_service.lab import Workspace
from mortality_service.store import Saved


def _side(workspace: Workspace, parts: list[str]) -> StudyRun:
    """With the book's value, where that is to hand."""
    found = {name: workspace.part(name) for name in (*parts, *["book"] * bool(workspace.study.book))}
    for name in parts:
        if (part := found[name]) is None or part.error:
            reason = part.error if part else "It is long work that was not run before it was pinned."
            raise MortalityError(f"There is nothing to compare. {reason}")
    return StudyRun(workspace.study, workspace.data, {n: part for n, part in found.items() if part}, workspace.inputs())


def _pinned_side(visit: Visit, saved: Saved) -> StudyRun:
    """Its stored numbers. A study of release 1.0 has no summary, so its tables and its forecast serve."""
    workspace = visit.workspace.lab.reopened(saved, visit.workspace.owner)
    if "summary" not in saved.keys and "tables" in saved.keys:
        return _side(workspace, ["tables", "forecast"])
    if saved.study.valuation is None:
        workspace = replace(workspace, study=saved.study.but(valuation=visit.study.valuation or Valuation()))
    return _side(workspace, ["summary"])


class Comparison(NamedTuple):
    now: StudyRun
    saved: Saved
    then: StudyRun

    def cards(self, view: View) -> list[Card]:
        return cards_for("compare", self.now, view, pinned=(self.saved.name, self.then))


def comparison_on(visit: Visit) -> Comparison | None:
    """None on any other page, and while nothing is pinned."""
    if visit.page != "compare" or visit.pinned is None:
        return None
    return Comparison(_side(visit.workspace, ["summary"]), visit.pinned, _pinned_side(visit, visit.pinned))
