"""One person's Study on the server, and the one way to its results: a cache, the store, a work process, or a job."""

import hashlib
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, TypeVar, cast

from mortality_core._util.messages import joined
from mortality_core.api.studies import Study
from mortality_core.data.archive import FORMAT, data_to_archive
from mortality_core.data.mortality_data import MortalityData
from mortality_core.experience.cells import RECOGNISABLE, SMALL_CELLS
from mortality_core.experience.sample import SAMPLE
from mortality_core.study.cost import POLICY, RECORD, Cost
from mortality_core.study.inputs import NO_BOOK, NO_RECORDS, Inputs, inputs_to_archive
from mortality_core.study.parts.catalogue import PARTS, compute, part_key, parts_of, settings_of
from mortality_core.study.parts.facts import BookFacts, YearEndFacts
from mortality_core.study.parts.part import Part
from mortality_core.study.storage import part_to_bytes
from mortality_core.study.study_run import StudyRun
from mortality_service.outlines import STUDY_FIELDS, Outline, personal_inputs, rows_of
from mortality_service.refusals import NotFound, StoreFault, TooLarge
from mortality_service.schema import ACTIVE
from mortality_service.store import NOBODY, Saved
from mortality_service.work.caps import SMALLER
from mortality_service.work.running import Outlasted

if TYPE_CHECKING:
    from mortality_service.lab import Lab

Result = TypeVar("Result")
# Work that takes longer than this is stored, for the other web workers and for tomorrow.
_WORTH_STORING_SECONDS = 0.25
_NOT_RUN = "It is long work that has not been run yet. Open its page and press Run."
_GROUPS_UNKNOWN = SMALL_CELLS.found(
    f"The book is not valued yet, so some of its groups may turn out small. {RECOGNISABLE}."
)
# These are never stored: the owner of the rows may still run that part.
_WITHOUT_THE_ROWS = dict.fromkeys(("book", "opening_book"), Part.refused(NO_BOOK)) | {"lives": Part.refused(NO_RECORDS)}
_SECONDS_A_ROW = {"book": POLICY, "opening_book": POLICY, "lives": RECORD}
# The inputs that are kept with a Study, beside its cells.
_KEPT = ("standard", "curve", "opening_standard", "opening_curve")


@dataclass(frozen=True, eq=False)
class Workspace:
    """One person's Study. `link` is the stored study that they came from."""

    lab: "Lab"
    owner: str
    study: Study
    link: Saved | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """Travel to a work process without the data, which it finds in the store."""
        return Workspace, (self.lab, self.owner, self.study, self.link)

    def where_it_fits(self, title: str, task: Callable[..., Result], *arguments: Any) -> Result:
        """Return `task(self, *arguments)`, from a work process if the data are large."""
        return self.lab.where_it_fits(self.owner, self._data_files, title, partial(task, self, *arguments))

    def patiently(self, title: str, task: Callable[..., Result], *arguments: Any, key: str = "") -> Result:
        """Return `task(self, *arguments)` from a work process. If that takes long, it is a job of this title."""
        is_large = self.lab.are_large(
            [*self._data_files, *self.study.records, *self.study.book, *self.study.opening_book]
        )
        return self.lab.work.patiently(self.owner, title, partial(task, self, *arguments), key, is_large=is_large)

    @property
    def _data_files(self) -> list[str]:
        return [self.link.data_id] if self.link and self.link.study.data == self.study.data else [self.study.data[0]]

    @cached_property
    def whole(self) -> MortalityData:
        """The data set that the Study names."""
        return self.lab.data(self.study.data[0], self.owner, self.link)

    @cached_property
    def data(self) -> MortalityData:
        """The Study's selection from the whole data set."""
        return self.lab.selected(self.whole, self.study)

    @cached_property
    def on_linked_data(self) -> bool:
        """Whether the selected data are those that the link was made with."""
        link = self.link
        return (
            link is not None
            and link.study.data == self.study.data
            and self.lab.selected(self.whole, link.study).fingerprint == self.data.fingerprint
        )

    def _outline(self, field: str, name: str) -> Outline | None:
        """Return what is known of the owner's rows. It is None for one who came by a link, or who has deleted them."""
        try:
            return self.lab.outline(field, name, self.owner)
        except NotFound:
            if self.link and getattr(self.link.study, STUDY_FIELDS[field]) == (name,):
                return None
            raise

    def _outlines(self, part: str) -> dict[str, Outline | None]:
        """Return the outline of each personal input that this part reads."""
        return {field: self._outline(field, name) for field, name in personal_inputs(self.study, part).items()}

    def has_rows_for(self, part: str) -> bool:
        """Tell whether this person has the book and the records that the part reads."""
        return self._refusal_without_rows(part) is None

    def _refusal_without_rows(self, part: str) -> Part | None:
        lacking = (field for field, outline in self._outlines(part).items() if outline is None)
        return _WITHOUT_THE_ROWS.get(next(lacking, ""))

    def inputs(self, part: str | None = None) -> Inputs:
        """Return the inputs that this part takes, or else all that may be stored and exported, which rows may not.

        An outline stands for a book or for records. Their rows are read only where the part is computed.
        """
        study = self.study
        wanted = PARTS[part].inputs if part else ("cells", *_KEPT)
        inputs: dict[str, Any] = {
            kind: self.lab.kept_input(kind, getattr(study, kind)[0], self.owner, self.link)
            for kind in _KEPT
            if kind in wanted and getattr(study, kind)
        }
        if study.records and "cells" in wanted:
            inputs["cells"] = self.lab.cells(study.records[0], study.portfolio, self.owner, self.link)
        if part:
            inputs |= self._outlines(part)
        return Inputs(**inputs)

    def inputs_with_rows(self, part: str) -> Inputs:
        """Return the inputs from which this part is computed."""
        inputs = self.inputs(part)
        names = {field: name for field, name in personal_inputs(self.study, part).items() if getattr(inputs, field)}
        return inputs._replace(
            **{field: rows_of(self.lab.store, self.owner, field, name) for field, name in names.items()}
        )

    @property
    def small_cells(self) -> str | None:
        """The reasons why sharing could identify someone: small cells of records, or a book's small groups."""
        cells = self.inputs().cells
        risks = [cells.small_cells] if cells and cells.small_cells else []
        # Data that were made from records carry that finding among their notes.
        risks += SMALL_CELLS.among(self.whole.notes)
        for part in [part for part in parts_of(self.study) if part in ("book", "year_end")]:
            valued = self.part(part)
            if valued is None:
                risks.append(_GROUPS_UNKNOWN)
            elif isinstance(valued.facts, BookFacts | YearEndFacts) and valued.facts.small_cells:
                risks.append(valued.facts.small_cells)
        return joined(" ", dict.fromkeys(risks)) or None

    def is_linked(self, part: str) -> bool:
        """Return whether the link stands for this part, because its data and its settings are unchanged."""
        link = self.link
        return (
            link is not None
            and part in link.keys
            and self.on_linked_data
            and settings_of(part, link.study) == settings_of(part, self.study)
        )

    def is_stored(self, part: str) -> bool:
        """Return whether the link stands for this part, and the store has its result."""
        return self.is_linked(part) and self.lab.store.has_result(self.key(part))

    def key(self, part: str) -> str:
        """Return the part's key in the cache and the store.

        A stored study keeps its keys through an upgrade, so that a part that is run later is found, and kept, with it.
        """
        if self.link and self.is_linked(part):
            return self.link.keys[part]
        return part_key(part, self.study, self.data, self.inputs(part))

    def seconds(self, part: str) -> float:
        """Return how long the part will take, or raise `TooLarge` if that is beyond the server's limits."""
        cost = self._cost(part)
        settings = self.lab.settings
        if cost.seconds > settings.max_seconds or cost.megabytes > settings.max_megabytes:
            raise TooLarge(
                f"The {part} would take about {cost.seconds:,.0f} s and {cost.megabytes:,.0f} MB; "
                "this server's limits are "
                f"{settings.max_seconds:,.0f} s and {settings.max_megabytes:,.0f} MB. {SMALLER}"
            )
        return cost.seconds

    def part(self, part: str) -> Part | None:
        """Return the part, which is computed now if that is quick. Long work that has no result yet gives None.

        Work that was expected to be quick, and proves long, is started as a job.
        """
        result = self._known_or_computed(part, self.key(part))
        if result and self.is_linked(part):
            with suppress(StoreFault):  # It can still be shown.
                self._keep(self.key(part), part, result)
        return result

    def _keep(self, key: str, name: str, part: Part) -> None:
        if all(part is not refusal for refusal in _WITHOUT_THE_ROWS.values()) and not self.lab.store.has_result(key):
            self.lab.store.add_result(key, part_to_bytes(name, part))

    def _known_or_computed(self, part: str, key: str) -> Part | None:
        # The job is looked up first, because it disappears once its result is stored.
        job = None if self.lab.has_in_memory(key) else self.job(part)
        known = self.lab.known(part, key)
        if known:
            return known
        refusal = self._refusal_without_rows(part)
        if refusal:
            return refusal
        if job or self._is_long(part):
            return None
        # This refuses work that is beyond the server's limits.
        self.seconds(part)
        # If someone else's job is at it, it has proved long already.
        if not self.lab.queue.is_active(key):
            with suppress(Outlasted):
                return self.lab.remember(
                    key, self.lab.work.quickly(self.owner, key, partial(self._computed, part, key))
                )
        self.start(part)
        return None

    def _computed(self, part: str, key: str) -> Part:
        started = time.monotonic()
        computed = compute(part, self.study, self.data, self.inputs_with_rows(part))
        if time.monotonic() - started > _WORTH_STORING_SECONDS:
            self.lab.store_soon(key, part, computed)
        return self.lab.remember(key, computed)

    def _is_long(self, part: str) -> bool:
        return self._cost(part).seconds > self.lab.settings.quick_seconds

    def _cost(self, part: str) -> Cost:
        seconds, megabytes = PARTS[part].cost(self.study, self.data)
        seconds += sum(
            _SECONDS_A_ROW[field] * outline.rows for field, outline in self._outlines(part).items() if outline
        )
        return Cost(seconds, megabytes)

    def unrun(self) -> list[str]:
        """Return the parts that are long work, and have no stored result."""
        long = [part for part in parts_of(self.study) if self._is_long(part) or self._has_stopped(part)]
        return [part for part in long if not self.lab.store.has_result(self.key(part))]

    def _has_stopped(self, part: str) -> bool:
        job = self.job(part)
        return job is not None and job.state not in ACTIVE

    def wait_for(self, parts: Sequence[str]) -> None:
        """Wait for the jobs of those parts that nobody had to start, since their caller counts on having them."""
        for part in parts:
            if not self._is_long(part):
                self.lab.work.wait_for(self.owner, self.key(part))

    def results(self, parts: list[str] | None = None) -> StudyRun:
        """Return the results of these parts, or of all. Long work that is not done stands as a refusal."""
        wanted = parts_of(self.study) if parts is None else parts
        by_name = {name: self.part(name) or Part.refused(self._why_not(name)) for name in wanted}
        return StudyRun(self._with_reading()._portable(), self.data, by_name)

    def _why_not(self, part: str) -> str:
        job = self.job(part)
        return job.message if job and job.state == "failed" else _NOT_RUN

    def exported(self, parts: list[str] | None = None) -> StudyRun:
        """Return the results with the further inputs, which an archive must hold to be run again."""
        results = self.results(parts)
        return StudyRun(results.study, results.data, results.parts, self.inputs())

    def job(self, part: str) -> Any:
        """Return the owner's job for this part, if there is one."""
        return self.lab.queue.find(self.owner, self.key(part))

    def start(self, part: str) -> None:
        """Put this part into the job queue, unless it is beyond the server's limits."""
        refusal = self._refusal_without_rows(part)
        if refusal:
            raise NotFound(refusal.error)
        self.seconds(part)
        data_id = self.patiently("Storing the data", Workspace._data_id)
        self.lab.queue.submit(self.owner, self.key(part), part, self.study, data_id)
        self.lab.wake_dispatcher()

    def resume(self, part: str) -> None:
        """Store this part of the linked study or start its job, even if an earlier one failed or was cancelled."""
        key = cast(Saved, self.link).keys[part]
        if self.lab.store.has_result(key):
            return
        self.lab.queue.forget_ended(self.owner, key)
        if self.lab.queue.find(self.owner, key):
            return
        with suppress(Outlasted):
            is_large = self.lab.are_large(self._data_files)
            if self.lab.work.quickly(self.owner, key, partial(self._has, part), is_shared=False, is_large=is_large):
                return
        self.where_it_fits("Starting the job", Workspace.start, part)

    def _has(self, part: str) -> bool:
        return self.part(part) is not None

    def cancel(self, part: str) -> None:
        self.lab.queue.cancel(self.owner, self.key(part))

    def save(self, name: str, needed: Sequence[str] | None = None, **sharing: Any) -> str:
        """Store the Study with its data and every result that is to hand; or with those that are `needed` now."""
        return self.patiently("Saving the study", Workspace._save, name, needed, sharing)

    def twins(self) -> list[Saved]:
        """Return the owner's stored studies that have these very settings, data and results, the newest first."""
        study = self._with_reading()
        return [saved for saved in self.lab.store.studies_like(self.owner, self.keys()) if saved.study == study]

    def keys(self) -> dict[str, str]:
        """Return each part's key."""
        return {part: self.key(part) for part in parts_of(self.study)}

    def _save(self, name: str, needed: Sequence[str] | None, sharing: dict[str, Any]) -> str:
        keys = self.keys()
        for part, key in keys.items():
            if needed is not None and part not in needed:
                continue
            result = self.part(part)
            if result:
                self._keep(key, part, result)
        name = name or f"{self.study.model} on {self.data.name}"
        return self.lab.store.add_study(self.owner, name, self._with_reading(), self._data_id(), keys, **sharing)

    def _with_reading(self) -> Study:
        """Return the Study with the answers and the recipe by which its uploads were read."""
        study, link = self.study, self.link
        for kind, field, is_built_in in (
            ("data", "read", study._is_on_builtin),
            ("book", "read_book", study.book in ((), (SAMPLE,))),
            ("opening_book", "read_opening_book", study.opening_book in ((), (SAMPLE,))),
        ):
            if link and getattr(link.study, kind) == getattr(study, kind):
                study = study.but(**{field: getattr(link.study, field)})
            elif not is_built_in:
                file = self.lab.store.file(getattr(study, kind)[0], self.owner, kind.removeprefix("opening_"))
                study = study.but(**{field: file.details["answers"]})
        return study

    def _data_id(self) -> str:
        """Store the Study's data if they are not stored yet, and return their file's id.

        A built-in set is stored too, since a later version, or another machine, may not have the same one.
        """
        if self.study.format != FORMAT or (self.link and self.link.study.format != FORMAT):
            # The further inputs are stored with the data, so that a link or a job needs nothing else.
            inputs = self.inputs()
            marks = [
                self.whole.fingerprint,
                *(
                    (field, getattr(further, "fingerprint", ""))
                    for field, further in inputs._asdict().items()
                    if further
                ),
                self.whole.name,
                *(self.whole.source or ()),
            ]
            file_id = hashlib.sha256(repr(marks).encode()).hexdigest()
            return self._stored_as(file_id, partial(inputs_to_archive, self.whole, inputs))
        if self.link and self.link.study.data == self.study.data:
            return self.link.data_id
        if not self.study._is_on_builtin:
            return self.study.data[0]
        return self._stored_as(self.whole.fingerprint, partial(data_to_archive, self.whole))

    def _stored_as(self, file_id: str, archive: Callable[[], bytes]) -> str:
        if not self.lab.store.renew_file(file_id):
            self.lab.store.add_file(NOBODY, "data", self.whole.name, archive(), file_id=file_id)
        return file_id
