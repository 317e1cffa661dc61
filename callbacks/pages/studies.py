"""The page My studies: the visitor's stored studies, running jobs and uploads."""

from callbacks.content import Content
from callbacks.page import DashboardPage
from callbacks.visit import Visit
from layouts.studies_page import studies_page
from mortality_core.inputs.kinds import KINDS


def _fill(visit: Visit, content: Content) -> None:
    lab = visit.workspace.lab
    owner = visit.workspace.owner
    jobs = lab.queue.active_of(owner)
    uploads = {kind: visit.own_files(kind) for kind in KINDS}
    content.cards = studies_page(lab.store.studies_of(owner), jobs, uploads, lab.settings.keep_days)
    content.waiting = bool(jobs)


PAGE = DashboardPage("studies", "My studies", _fill, position=20)
