"""The Compare page: the study on the screen beside the one that is pinned."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace

from callbacks.content import Content
from callbacks.page import results_page
from callbacks.results import add_cards, comment, results_or_wait, say_if_simulated, show_long_work, show_warnings
from callbacks.visit import Visit
from layouts import notices
from layouts.studies_page import nothing_pinned
from layouts.widgets import notice
from mortality_core._util.errors import MortalityError
from mortality_core._util.findings import gravest_first, reworded
from mortality_core._util.messages import Message
from mortality_core.reporting.card import Card
from mortality_core.reporting.cards.compare_cards import steps_card
from mortality_core.reporting.likeness import further_parts
from mortality_core.reporting.pages import PAGES, cards_for, with_caveat
from mortality_core.settings.valuation import Valuation
from mortality_core.study.parts.part import Part
from mortality_core.study.study_run import StudyRun
from mortality_service.store import Saved
from mortality_service.workspace import Workspace
from mortality_service.year_ends import steps_between

_NOT_RUN = "It is long work that was not run before it was pinned."
_PIN_IS_GONE = "The pinned study was deleted, has expired, or is no longer shared. Pin another."


def _fill(visit: Visit, content: Content) -> None:
    workspace = visit.workspace
    pinned = visit.pinned
    if pinned is None:
        if visit.one("pinned"):
            content.notices.append(notice(_PIN_IS_GONE, tone="warning"))
        content.cards.append(nothing_pinned(workspace.lab.store.studies_of(workspace.owner)))
        return
    say_if_simulated(visit, content)
    try:
        _compare(visit, content, pinned)
    finally:
        # It has the way out of a comparison that cannot be made.
        content.notices.append(notices.pinned(pinned.name, pinned.created, _saved_name(visit, pinned)))


def _compare(visit: Visit, content: Content, pinned: Saved) -> None:
    summary = results_or_wait(visit, content)
    if summary is None:
        return
    then, now = _sides(visit, pinned)
    first, *others = cards_for("compare", now, visit.view, pinned=(pinned.name, then))
    steps = _steps_of_the_book(visit, pinned, then, now)
    add_cards(content, [first, *_cards_of_steps(steps, now), *others])
    if steps and steps.error:
        content.notices.append(notice(Message("The book's change is not split into steps. ", steps.error)))
    show_warnings(visit, content, steps.warnings if steps else [])

    comment(visit, content, summary)
    if now.has("book"):
        show_warnings(visit, content, [warning for warning in now.warnings if warning not in summary.warnings])
    for warning in gravest_first(then.warnings):
        if warning not in now.warnings:
            content.notices.append(notice(reworded(warning, "On the pinned study: ", warning), tone="warning"))
    if visit.study.book and "book" not in now.parts:
        show_long_work(visit, content, "book")


def _cards(visit: Visit, results: StudyRun) -> list[Card]:
    """Return the cards of the comparison, which reads more parts than the page's own `results` have."""
    if visit.pinned is None:
        return []
    then, now = _sides(visit, visit.pinned)
    steps = _cards_of_steps(_steps_of_the_book(visit, visit.pinned, then, now), now)
    return [*cards_for("compare", now, visit.view, pinned=(visit.pinned.name, then)), *steps]


def _steps_of_the_book(visit: Visit, pinned: Saved, then: StudyRun, now: StudyRun) -> Part | None:
    """Return the year-end's steps between the two books' values, if they differ and the visitor has both books."""
    workspace, lab = visit.workspace, visit.workspace.lab
    earlier = lab.reopened(pinned, workspace.owner)
    if not (then.has("book") and now.has("book") and earlier.has_rows_for("book") and workspace.has_rows_for("book")):
        return None
    before, after = (side.table("book/total")["value"].item() for side in (then, now))
    if before == after:
        return None
    missing = visit.study.year_end.missing if visit.study.year_end else ""
    key = hashlib.sha256(f"{earlier.key('book')} to {workspace.key('book')} {missing}".encode()).hexdigest()
    known = lab.known("year_end", key)
    return known or lab.remember(
        key, workspace.patiently("Explaining the change", steps_between, earlier, (before, after))
    )


def _cards_of_steps(steps: Part | None, now: StudyRun) -> list[Card]:
    return with_caveat([steps_card(steps.tables["steps"])], now.caveat("book")) if steps and not steps.error else []


def _sides(visit: Visit, pinned: Saved) -> tuple[StudyRun, StudyRun]:
    """Return the pinned results and the present ones, each with the parts that have the populations to compare."""
    stored = visit.workspace.lab.reopened(pinned, visit.workspace.owner)
    further_pinned, further_now = further_parts(stored.data, visit.workspace.data)
    return _pinned_side(visit, pinned, stored, further_pinned), _side(visit.workspace, ["summary"], further_now)


def _side(workspace: Workspace, needed: list[str], further: Sequence[str] = ()) -> StudyRun:
    """Return one side's results: the needed parts, and the further ones and the book's value where they are to hand."""
    wanted = [*needed, *further, "book"] if workspace.study.book else [*needed, *further]
    for name in (*needed, *further):
        workspace.part(name)
    # One that has proved long is a job by now.
    workspace.wait_for([*needed, *further])
    parts = {}
    for name in wanted:
        part = workspace.part(name)
        reason = _NOT_RUN if part is None else part.error
        if reason and name in needed:
            raise MortalityError(Message("There is nothing to compare. ", reason))
        if part is not None:
            parts[name] = part
    return StudyRun(workspace.study, workspace.data, parts, workspace.inputs())


def _pinned_side(visit: Visit, pinned: Saved, workspace: Workspace, further: Sequence[str]) -> StudyRun:
    """Return the pinned study's stored numbers. One of release 1.0 has no summary, so its tables and forecast serve."""
    if "summary" not in pinned.keys and "tables" in pinned.keys:
        return _side(workspace, ["tables", "forecast"])
    if pinned.study.valuation is None:
        workspace = replace(workspace, study=pinned.study.but(valuation=visit.study.valuation or Valuation()))
    return _side(workspace, ["summary"], further)


def _saved_name(visit: Visit, pinned: Saved) -> str:
    """Return the name of the study on the screen, if that is another saved study and is unchanged."""
    link = visit.workspace.link
    if link and link.id != pinned.id and not link.pinned and visit.workspace.is_linked("tables"):
        return link.name
    return ""


PAGE = results_page(PAGES["compare"], _fill, cards=_cards, shows_the_pinned=True, further_sections=("valuation",))
