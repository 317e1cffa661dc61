"""One look at one page: who, at what address, and so at which Study."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any
from urllib.parse import parse_qs

from callbacks.address import PLACES, Flat, Query, decoded, flattened
from callbacks.defaults import implied_by, opening_settings, usual_data
from layouts.controls import Choice
from layouts.form import Form
from layouts.further_inputs import FURTHER_INPUTS, no_input
from mortality_core._util.errors import MortalityError, message_of
from mortality_core._util.messages import Message
from mortality_core.api.studies import Study
from mortality_core.data.builtin import BUILTIN, load
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.spain import find_spain
from mortality_core.experience.sample import SAMPLE
from mortality_core.inputs.kinds import KINDS
from mortality_core.inputs.review import Review
from mortality_core.reporting.view import View
from mortality_core.study.parts.catalogue import PARTS
from mortality_service.lab import Lab, Workspace
from mortality_service.refusals import NotFound
from mortality_service.store import Saved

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

    @classmethod
    def at(cls, lab: Lab, owner: str, page: "DashboardPage", search: str) -> "Visit":
        """Return the visit to a page with this query string."""
        query = parse_qs(search.removeprefix("?"), keep_blank_values=True)
        faults = []
        try:
            link, data_name = _link_and_data(lab, owner, query)
            whole = lab.data(data_name, owner, link)
        except MortalityError as error:
            faults.append(message_of(error))
            query = {}
            link = None
            data_name = usual_data()
            whole = load(data_name)

        given = {key for key, values in query.items() if any(values)}
        needs = page.needs | dict.fromkeys(page.samples, SAMPLE)
        needs |= implied_by(given | set(needs))
        base = _base_settings(page, data_name, whole, link, given | set(needs))
        base |= {key: value for key, value in needs.items() if base.get(key) is None}
        # An empty key would reset a setting that the page needs.
        query = {key: values for key, values in query.items() if key in given or key not in needs}

        study, view, faults_of_keys = decoded(query, base)
        faults += faults_of_keys
        workspace = Workspace(lab, owner, study, whole, link)
        try:
            _ = workspace.data
        except MortalityError as error:
            faults.append(message_of(error))
        return cls(page, query, workspace, view, faults)

    def one(self, key: str) -> str:
        """Return the text of a key of the address, which is empty if the key is absent."""
        return _last(self.query, key)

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

    @cached_property
    def pinned(self) -> Saved | None:
        """The study to compare with: one of the visitor's, a shared one, or the link's own."""
        link = self.workspace.link
        study_id = link.pinned if link and "pinned" not in self.query else self.one("pinned")
        return self.workspace.lab.store.study(study_id, self.workspace.owner) if study_id else None

    def own_files(self, kind: str) -> list[Any]:
        """Return the visitor's uploads of one kind."""
        return self.workspace.lab.store.files_of(self.workspace.owner, kind)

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
        return self.own_file(names[0], kind) if names else None

    @cached_property
    def form(self) -> Form:
        """What the controls need to know about this visit."""
        try:
            data = self.workspace.data
        except MortalityError:
            data = self.workspace.whole
        page = self.declared.results
        kinds = [kind for kind in FURTHER_INPUTS if self.part and PARTS[self.part].uses("", kind)]
        return Form(
            part=self.part,
            views=page.views_for(self.study, self.view) if page else (),
            study=self.study,
            view=self.view,
            whole=self.workspace.whole,
            data=data,
            datasets=self._datasets(),
            uploads={kind: self._inputs(kind) for kind in kinds},
            groups={kind: self._groups(kind) for kind in kinds},
            kinds_with_files=tuple(filter(self._has_its_files, kinds)),
        )

    def _has_its_files(self, kind: str) -> bool:
        upload = self.upload_in_use(kind) if KINDS[kind].keeps_files else None
        return upload is not None and "upload" in upload.details

    def _datasets(self) -> tuple[Choice, ...]:
        """Return the data sets to choose from: the built-in ones, the visitor's, and one that came with a link."""
        current = self.study.data[0]
        choices = {name: Choice(name, title) for name, title in BUILTIN.items()}
        if current != "spain" and not find_spain():
            choices["spain"] = Choice("spain", BUILTIN["spain"], "Not downloaded yet.", disabled=True)
        choices |= {upload.id: Choice(upload.id, upload.name) for upload in self.own_files("data")}
        choices.setdefault(current, Choice(current, self.workspace.whole.name))
        return tuple(choices.values())

    def _inputs(self, kind: str) -> tuple[Choice, ...]:
        """Return the choices for a further input: the page's sample or none, the visitor's, and a link's."""
        if kind in self.declared.samples:
            choices = {SAMPLE: Choice(SAMPLE, self.declared.samples[kind])}
        else:
            choices = {"": no_input(kind)}
        choices |= {upload.id: Choice(upload.id, upload.name) for upload in self.own_files(kind)}
        for name in getattr(self.study, kind):
            # A law, as 'gompertz:...', and the sample are known by their names. Any other name is a file's id.
            choices.setdefault(name, Choice(name, name if ":" in name or name == SAMPLE else "From the link"))
        return tuple(choices.values())

    def _groups(self, kind: str) -> tuple[str, ...]:
        """Return the columns that the rows of a further input can be grouped by."""
        if getattr(self.study, kind) == (SAMPLE,):
            return _groups_of_the_sample(kind)
        upload = self.upload_in_use(kind)
        return tuple(Review.of_details(upload.details).groups) if upload else ()


@cache
def _groups_of_the_sample(kind: str) -> tuple[str, ...]:
    sample = KINDS[kind].named(SAMPLE)
    return () if sample is None else tuple(KINDS[kind].review(sample).groups)


def _last(query: Query, key: str) -> str:
    return query.get(key, [""])[-1]


def _link_and_data(lab: Lab, owner: str, query: Query) -> tuple[Saved | None, str]:
    """Return the stored study that the address starts from, if any, and the name of its data set."""
    study_id = _last(query, "shared")
    link = lab.store.study(study_id, owner) if study_id else None
    unless_given = link.study.data[0] if link else usual_data()
    return link, _last(query, "data") or unless_given


def _base_settings(
    page: "DashboardPage", data_name: str, whole: MortalityData, link: Saved | None, keys: set[str]
) -> Flat:
    """Return the settings that the address changes: the link's, or else those that a page opens on."""
    defaults = opening_settings(data_name, whole, keys)
    if link is None or link.study.data != (data_name,):
        return defaults
    # A Study from the API may lack a section; the defaults fill it only on the page that needs it.
    parts = page.results.possible_parts if page.results else set()
    sections = {*(PARTS[part].section for part in parts), *page.further_sections}
    needed = {key: value for key, value in defaults.items() if PLACES[key].section in sections}
    return needed | flattened(link.study, View.of(link.view))
