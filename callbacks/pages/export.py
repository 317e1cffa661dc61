"""The Export page: the downloads, and exactly what was run."""

from callbacks.content import Content
from callbacks.page import DashboardPage
from callbacks.results import say_if_linked
from callbacks.visit import Visit
from layouts.export_page import export_page, unrun_notice
from mortality_core.reporting.exports.provenance import provenance
from mortality_core.reporting.exports.script import script
from mortality_core.study.parts.catalogue import parts_of


def _fill(visit: Visit, content: Content) -> None:
    workspace = visit.workspace
    parts = parts_of(visit.study)
    stored = [part for part in parts if workspace.is_stored(part)]
    results = workspace.results(stored)
    # A link's part that was never run says nothing about whether these are its numbers.
    say_if_linked(visit, content, [part for part in parts if part in stored or not workspace.is_linked(part)])
    unrun = workspace.unrun()
    if unrun:
        content.notices.append(unrun_notice(unrun))
    content.cards = export_page(
        provenance(results), script(results.study, results.data), has_a_year_end=bool(visit.study.year_end)
    )


PAGE = DashboardPage("export", "Export", _fill, shows_the_study=True, position=10)
