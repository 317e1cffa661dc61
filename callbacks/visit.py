"""One look at one page: who, at what address, and so at which Study."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any
from urllib.parse import parse_qs

from callbacks.address import PLACES, Flat, Query, decoded, flattened
from layouts.controls import Choice
from layouts.fields import FIELDS
from layouts.form import Form
from mortality_core._util.errors import MortalityError
from mortality_core.api.studies import Study
from mortality_core.data.boundaries import Boundaries
from mortality_core.data.builtin import BUILTIN, load
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.spain import find_spain
from mortality_core.experience.sample import SAMPLE, sample_lives
from mortality_core.models.catalogue import AUTO, BASELINE
from mortality_core.pensions.sample import sample_policies
from mortality_core.reporting.pages import PAGES
from mortality_core.reporting.view import View
from mortality_core.settings.validation import USUAL_MODELS
from mortality_core.study.parts.catalogue import PARTS
from mortality_service.lab import Lab, Workspace
from mortality_service.refusals import NotFound
from mortality_service.store import Saved

FIRST_PAGE = "summary"
_MODELS_FOR_ONE = ("auto", "lc-poisson", "lc-logit", "lc-svd")
_LIFE = {"pension": ("valuation",), "summary": ("valuation",)}
# Data that end longer ago than this are history, and are valued in the year after their last.
_FURTHEST = 50
_PENSION_AGE, _RECENT_YEARS = 65, 50


def usual_data() -> str:
    return "spain" if find_spain() else "spain-simulated"


def _defaults(name: str, data: MortalityData, has_portfolio: bool) -> Flat:
    """What a page opens on: one sex, recent years, `auto`, and the present year.

    Where there are counts the models are ranked on deviance, which a handful of deaths cannot sway. A portfolio
    needs a reference for each sex: the whole population's.
    """
    sex = data.populations[0].sex
    several = sum(p.sex == sex for p in data.populations) > 1 and not (has_portfolio and data.total)
    models: tuple[str, ...] = (AUTO, *USUAL_MODELS, "lc-poisson") if several else _MODELS_FOR_ONE
    if not several and data.ages[0] >= 40 and len(data.ages) > 2:
        models = (*models, "cbd")
    age = max(int(data.ages[0]), min(_PENSION_AGE, int(data.ages[-1])))
    chosen: Flat = {
        "data": name,
        "model": AUTO,
        "models": (*models, BASELINE),
        "cohort": True,
        "age": age,
    }
    if data.years[-1] < (year := date.today().year) <= data.years[-1] + _FURTHEST:
        chosen["year"] = year
    if data.deaths is not None:
        chosen["measure"] = "deviance"
    if len(data.years) > _RECENT_YEARS:
        chosen["years"] = (int(data.years[-_RECENT_YEARS]), int(data.years[-1]))
    if has_portfolio:
        return chosen | {"population": (data.total,) if data.total else ()}
    return chosen | {"sex": (sex,) if sex else ()}


def _needed_by(part: str | None) -> Flat:
    """What a page's part cannot do without, and so has where the address and the link give none."""
    needs: dict[str | None, Flat] = {
        "portfolio": {"records": SAMPLE},
        "book": {"book": SAMPLE},
        "pension": {"frequency": 12},
    }
    return needs.get(part, {})


@dataclass(frozen=True)
class Visit:
    """With `faults`, the Study is only the nearest one that works: it fills the controls, but no numbers are shown."""

    page: str
    query: Query
    workspace: Workspace
    view: View
    faults: list[str]

    @classmethod
    def at(cls, lab: Lab, owner: str, page: str, search: str) -> "Visit":
        query, faults = parse_qs(search.removeprefix("?"), keep_blank_values=True), []
        link: Saved | None = None
        try:
            if shared := query.get("shared", [""])[-1]:
                link = lab.store.study(shared, owner)
            name = query.get("data", [""])[-1] or (link.study.data[0] if link else usual_data())
            whole = lab.data(name, owner, link)
        except MortalityError as error:
            name, link, query = usual_data(), None, {}
            whole, faults = load(name), [str(error)]
        needs = _needed_by(PAGES[page].part if page in PAGES else None)
        given = {key for key, values in query.items() if any(values)}
        base = _defaults(name, whole, bool({"records", "book", "spouse_age"} & (given | set(needs))))
        if link and link.study.data == (name,):
            # A Study from the API may lack a section; the defaults fill it only on the page that needs it.
            parts = PAGES[page].possible_parts if page in PAGES else set()
            needed = {section for part in parts for section in (PARTS[part].section, *_LIFE.get(part, ()))}
            base = {key: value for key, value in base.items() if PLACES[key][0] in needed}
            base |= flattened(link.study, View.of(link.view))
        if any(PLACES[key][0] == "pension" for key in given & set(PLACES)):
            needs |= _needed_by("pension")
        if "book" in given | set(needs):
            needs |= {"date": f"{date.today().year - 1}-12-31"}
        base |= {key: value for key, value in needs.items() if base.get(key) is None}
        query = {key: values for key, values in query.items() if key in given or key not in needs}
        study, view, wrong = decoded(query, base)
        faults += [f"{FIELDS[key].label}: {fault}" for key, fault in wrong.items()]
        workspace = Workspace(lab, owner, study, whole, link)
        try:
            _ = workspace.data
        except MortalityError as error:
            faults.append(str(error))
        return cls(page, query, workspace, view, faults)

    def one(self, key: str) -> str:
        return self.query.get(key, [""])[-1]

    @property
    def study(self) -> Study:
        return self.workspace.study

    @property
    def part(self) -> str | None:
        return PAGES[self.page].part_for(self.study, self.view) if self.page in PAGES else None

    @property
    def map_id(self) -> str:
        return self.one("map") if "map" in self.query or not self.workspace.link else self.workspace.link.map_id

    @cached_property
    def pinned(self) -> Saved | None:
        """The study to compare with: one of the visitor's, a shared one, or the link's own."""
        link = self.workspace.link
        study_id = self.one("pinned") if "pinned" in self.query or not link else link.pinned
        return self.workspace.lab.store.study(study_id, self.workspace.owner) if study_id else None

    @property
    def boundaries(self) -> Boundaries | None:
        if not (self.map_id and self.page in PAGES and PAGES[self.page].upload == "map"):
            return None
        workspace = self.workspace
        return workspace.lab.boundaries(self.map_id, workspace.owner, workspace.link)

    @cached_property
    def uploads(self) -> list[Any]:
        return self.own_files("data")

    def own_files(self, kind: str) -> list[Any]:
        return self.workspace.lab.store.files_of(self.workspace.owner, kind)

    def _offered(self, kind: str, first: Choice, current: tuple[str, ...]) -> tuple[Choice, ...]:
        """The owner's uploads of this kind, and the one that came with a link."""
        choices = {first.value: first} | {row.id: Choice(row.id, row.name) for row in self.own_files(kind)}
        for name in current:
            choices.setdefault(name, Choice(name, name if ":" in name or name == SAMPLE else "From the link"))
        return tuple(choices.values())

    def own_file(self, file_id: str, kind: str) -> Any:
        try:
            return self.workspace.lab.store.file(file_id, self.workspace.owner, kind)
        except NotFound:
            return None

    def _groups(self, kind: str) -> tuple[str, ...]:
        """The columns that the records, or the book, can be grouped by."""
        names = getattr(self.study, kind)
        if names == (SAMPLE,):
            return tuple((sample_lives() if kind == "records" else sample_policies()).groups)
        own = self.own_file(names[0], kind) if names else None
        return tuple(own.details["groups"]) if own else ()

    @cached_property
    def form(self) -> Form:
        try:
            data = self.workspace.data
        except MortalityError:
            data = self.workspace.whole
        choices = {name: Choice(name, title) for name, title in BUILTIN.items()}
        if self.study.data[0] != "spain" and not find_spain():
            choices["spain"] = Choice("spain", BUILTIN["spain"], "Not downloaded yet.", disabled=True)
        choices |= {row.id: Choice(row.id, row.name) for row in self.uploads}
        choices.setdefault(self.study.data[0], Choice(self.study.data[0], self.workspace.whole.name))
        views = PAGES[self.page].views_for(self.study, self.view) if self.page in PAGES else ()
        form = Form(self.part, views, self.study, self.view, self.workspace.whole, data, tuple(choices.values()))
        firsts = {
            "records": Choice(SAMPLE, "Sample portfolio (simulated)")
            if self.part == "portfolio"
            else Choice("", "None"),
            "standard": Choice("", "None"),
            "book": Choice(SAMPLE, "Sample book (simulated)"),
            "curve": Choice("", "None: the flat rate"),
        }
        kinds = [kind for kind in firsts if self.part and PARTS[self.part].uses("", kind)]
        offered = {kind: self._offered(kind, firsts[kind], getattr(self.study, kind)) for kind in kinds}
        return replace(
            form, uploads=offered, groups={kind: self._groups(kind) for kind in {"records", "book"} & {*kinds}}
        )
