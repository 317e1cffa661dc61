"""One look at one page: who, at what address, and so at which Study."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any
from urllib.parse import parse_qs, urlencode

from callbacks.address import Query, decoded
from callbacks.defaults import usual_data, with_chosen_member
from callbacks.resolving import (
    INTO,
    after_its_upload,
    base_settings,
    data_name_in,
    given_in,
    last,
    needed_by,
    on_its_data,
)
from layouts.controls import Choice
from layouts.form import Form
from layouts.further_inputs import FURTHER_INPUTS, no_input
from layouts.upload_names import names_of
from mortality_core._util.errors import MortalityError, message_of
from mortality_core._util.messages import Message
from mortality_core.api.studies import Study
from mortality_core.data.boundaries import Boundaries
from mortality_core.data.builtin import BUILTIN, load
from mortality_core.data.spain import find_spain
from mortality_core.experience.sample import SAMPLE
from mortality_core.inputs.kinds import ATTEMPT, kind_of
from mortality_core.inputs.review import Review
from mortality_core.reporting.view import View
from mortality_core.study.parts.catalogue import PARTS
from mortality_service.lab import Lab
from mortality_service.refusals import NotFound
from mortality_service.store import Saved
from mortality_service.uploads import Uploads
from mortality_service.workspace import Workspace

if TYPE_CHECKING:
    from callbacks.page import DashboardPage

FIRST_PAGE = "summary"


@dataclass(frozen=True)
class Visit:
    """A person's look at a page, with the Study and the view that its address stands for.

    With `faults`, the Study is only the nearest one that works: it fills the controls, but no numbers are shown.
    """

    declared: "DashboardPage"
    query: Query
    workspace: Workspace
    view: View
    faults: list[Message]
    # What was done to bring the address up to date, and the query string that it then has.
    remarks: list[str]
    search: str

    @classmethod
    def at(cls, lab: Lab, owner: str, page: "DashboardPage", search: str) -> "Visit":
        """Return the visit to a page with this query string."""
        asked = parse_qs(search.removeprefix("?"), keep_blank_values=True)
        query, remarks = after_its_upload(Uploads(lab.store, owner), asked)
        faults = []
        try:
            link = lab.store.study(last(query, "shared"), owner) if last(query, "shared") else None
            data_name = data_name_in(query, link)
            whole = lab.data(data_name, owner, link)
        except MortalityError as error:
            faults.append(message_of(error))
            query, link, data_name = {}, None, usual_data()
            whole = load(data_name)
        else:
            query, changes = on_its_data(lab, owner, page, query, link, whole)
            remarks += changes
            search = search if query == asked else f"?{urlencode(query, doseq=True)}"

        base = base_settings(page, data_name, whole, link, query)
        # An empty key would reset a setting that the page needs.
        left_empty = needed_by(page, query).keys() - given_in(query)
        query = {key: values for key, values in query.items() if key not in left_empty}

        study, view, faults_of_keys = decoded(query, base)
        faults += faults_of_keys
        # A stored pension stays that of the life it was stored for, whatever is highlighted.
        study = with_chosen_member(study, () if link and link.study.pension else view.highlight, whole)
        workspace = Workspace(lab, owner, study, link)
        try:
            _ = workspace.data
        except MortalityError as error:
            faults.append(message_of(error))
        return cls(page, query, workspace, view, faults, remarks, search)

    def sound(self) -> "Visit":
        """Return this visit, unless its address has a fault."""
        if self.faults:
            raise MortalityError(self.faults[0])
        return self

    def one(self, key: str) -> str:
        """Return the text of a key of the address, which is empty if the key is absent."""
        return last(self.query, key)

    @property
    def uploads(self) -> Uploads:
        return Uploads(self.workspace.lab.store, self.workspace.owner)

    @cached_property
    def pending_upload(self) -> Any:
        """The attempt that waits for an answer, if this page is to show one in place of its own content."""
        attempt = self.own_file(self.one("upload"), ATTEMPT)
        if attempt is None:
            return None
        kind = kind_of(attempt)
        stays = kind.stays_on_page or self.one(INTO)
        belongs_here = kind.page == self.page or (stays and self.declared.results is not None)
        return attempt if belongs_here else None

    @property
    def has_a_study(self) -> bool:
        """Whether the page shows a Study, which can then be saved or shared."""
        return self.declared.shows_the_study and not self.faults and self.pending_upload is None

    @property
    def page(self) -> str:
        """The page's name."""
        return self.declared.name

    @property
    def study(self) -> Study:
        return self.workspace.study

    @property
    def part(self) -> str | None:
        """The part of the results that the page shows."""
        page = self.declared.results
        return page.part_for(self.study, self.view) if page else None

    @property
    def map_id(self) -> str:
        """The uploaded boundaries that the address names, or else the link's."""
        link = self.workspace.link
        return link.map_id if link and "map" not in self.query else self.one("map")

    @property
    def boundaries(self) -> Boundaries | None:
        """The boundaries of `map_id`. Ones that are gone, or another person's, are refused."""
        workspace = self.workspace
        return workspace.lab.boundaries(self.map_id, workspace.owner, workspace.link) if self.map_id else None

    @cached_property
    def pinned(self) -> Saved | None:
        """The study to compare with: one of the visitor's, a shared one, or the link's own. It may be gone."""
        link = self.workspace.link
        study_id = link.pinned if link and "pinned" not in self.query else self.one("pinned")
        try:
            return self.workspace.lab.store.study(study_id, self.workspace.owner) if study_id else None
        except NotFound:
            return None

    def own_files(self, kind: str) -> dict[str, str]:
        """Return the names of the visitor's uploads of one kind, by their ids."""
        store, owner = self.workspace.lab.store, self.workspace.owner
        files = store.files_of(owner, kind)
        if len({file.name for file in files}) == len(files):
            return {file.id: file.name for file in files}
        return names_of(store.files_of(owner, kind, with_details=True))

    def own_file(self, file_id: str, kind: str) -> Any:
        """Return one of the visitor's stored files, or None if they have none such."""
        if not file_id:
            return None
        try:
            return self.workspace.lab.store.file(file_id, self.workspace.owner, kind)
        except NotFound:
            return None

    def upload_in_use(self, kind: str) -> Any:
        """Return the visitor's upload that the Study names as this input. For a sample or a link's, return None."""
        names = getattr(self.study, kind)
        return self.own_file(names[0], FURTHER_INPUTS[kind].name if kind in FURTHER_INPUTS else kind) if names else None

    @cached_property
    def form(self) -> Form:
        """What the controls need to know about this visit."""
        try:
            data = self.workspace.data
        except MortalityError:
            data = self.workspace.whole
        page = self.declared.results
        kinds = [kind for kind in FURTHER_INPUTS if self.part and PARTS[self.part].uses("", kind)]
        views = page.views_for(self.study, self.view) if page else ()
        records = self.upload_in_use("records") if "records" in kinds else None
        form = Form(
            part=self.part,
            views=views,
            study=self.study,
            view=self.view,
            whole=self.workspace.whole,
            data=data,
            datasets=self._datasets(),
            uploads={kind: self._inputs(kind) for kind in kinds},
            groups={kind: self._groups(kind) for kind in kinds},
            numbers=tuple(Review.of_details(records.details).numbers) if records else (),
            kinds_with_files=tuple(filter(self._has_its_files, kinds)),
            shows_the_model=page is not None and page.shows_the_model(self.study, self.view),
        )
        return self._with_maps(form) if "colour_by" in views else form

    def _with_maps(self, form: Form) -> Form:
        """Return the form with the boundaries to choose from: the usual ones, the visitor's, and a link's."""
        choices = {"": Choice("", "Those of the data" if form.data.boundaries else "Built in")}
        choices |= {file_id: Choice(file_id, name) for file_id, name in self.own_files("map").items()}
        try:
            boundaries, caption = self.boundaries, "From the link"
        except NotFound:
            boundaries, caption = None, "Not available"
        choices.setdefault(self.map_id, Choice(self.map_id, caption))
        return replace(form, maps=tuple(choices.values()), boundaries=boundaries or form.data.boundaries)

    def _has_its_files(self, kind: str) -> bool:
        upload = self.upload_in_use(kind) if FURTHER_INPUTS[kind].keeps_files else None
        return upload is not None and "upload" in upload.details

    def _datasets(self) -> tuple[Choice, ...]:
        """Return the data sets to choose from: the built-in ones, the visitor's, and one that came with a link."""
        current = self.study.data[0]
        choices = {name: Choice(name, title) for name, title in BUILTIN.items()}
        if current != "spain" and not find_spain():
            choices["spain"] = Choice("spain", BUILTIN["spain"], "Not downloaded yet.", disabled=True)
        choices |= {file_id: Choice(file_id, name) for file_id, name in self.own_files("data").items()}
        choices.setdefault(current, Choice(current, self.workspace.whole.name))
        return tuple(choices.values())

    def _inputs(self, kind: str) -> tuple[Choice, ...]:
        """Return the choices for a further input: the page's sample or none, the visitor's, and a link's."""
        if kind in self.declared.samples:
            choices = {SAMPLE: Choice(SAMPLE, self.declared.samples[kind])}
        else:
            choices = {"": no_input(kind)}
        choices |= {
            file_id: Choice(file_id, name) for file_id, name in self.own_files(FURTHER_INPUTS[kind].name).items()
        }
        for name in getattr(self.study, kind):
            # A law, as 'gompertz:...', and the sample are known by their names. Any other name is a file's id.
            of_a_file = "From the link" if self.workspace.link else "Not available"
            choices.setdefault(name, Choice(name, name if ":" in name or name == SAMPLE else of_a_file))
        return tuple(choices.values())

    def _groups(self, kind: str) -> tuple[str, ...]:
        """Return the columns that the rows of a further input can be grouped by."""
        if getattr(self.study, kind) == (SAMPLE,):
            return _groups_of_the_sample(kind)
        upload = self.upload_in_use(kind)
        return tuple(Review.of_details(upload.details).groups) if upload else ()


@cache
def _groups_of_the_sample(kind: str) -> tuple[str, ...]:
    sample = FURTHER_INPUTS[kind].named(SAMPLE)
    return () if sample is None else tuple(FURTHER_INPUTS[kind].review(sample).groups)
