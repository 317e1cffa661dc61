"""The page My studies: the visitor's stored studies, running jobs and uploads."""

from callbacks.content import Content
from callbacks.page import DashboardPage
from callbacks.visit import Visit
from layouts.studies_page import Upload, studies_page
from mortality_core.inputs.kinds import KINDS, RECORDS


def _fill(visit: Visit, content: Content) -> None:
    lab = visit.workspace.lab
    owner = visit.workspace.owner
    jobs = lab.queue.active_of(owner)
    terms = (
        f"An upload that no study needs is removed after {lab.settings.keep_days:g} days without use. Your uploads and "
        f"studies take {lab.store.megabytes_of(owner):,.1f} MB of your {lab.settings.quota_megabytes:,g} MB."
    )
    content.cards = studies_page(lab.store.studies_of(owner), jobs, _uploads(visit), visit.uploads.unfinished(), terms)
    content.waiting = bool(jobs)


def _uploads(visit: Visit) -> list[Upload]:
    # They are listed and not opened, which would count as a use and put off their expiry.
    records = visit.workspace.lab.store.files_of(visit.workspace.owner, RECORDS.name, with_details=True)
    made_of = {file.id: visit.uploads.made_of(file) for file in records}
    return [
        Upload(kind, file_id, name, made_of.get(file_id, []))
        for kind in KINDS.values()
        for file_id, name in visit.own_files(kind.name).items()
    ]


PAGE = DashboardPage("studies", "My studies", _fill, position=20)
