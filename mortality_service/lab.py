"""The server's one way from a Study to its results: a cache, the store, computing at once, or a job."""

import hashlib
import threading
import time
from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any
from weakref import WeakValueDictionary

import pandas as pd

from mortality_core._util.messages import joined
from mortality_core.actuarial.bases.law import law_named
from mortality_core.api.pensions import Policy
from mortality_core.api.studies import Study
from mortality_core.data.archive import FORMAT, data_from_archive, data_to_archive
from mortality_core.data.boundaries import Boundaries
from mortality_core.data.builtin import BUILTIN, load
from mortality_core.data.mortality_data import MortalityData
from mortality_core.experience.cells import RECOGNISABLE, SMALL_CELLS, Cells
from mortality_core.experience.exposure import count_exposure
from mortality_core.experience.sample import SAMPLE
from mortality_core.inputs.kinds import BOOK, MAP, RECORDS
from mortality_core.pensions.book import Policies
from mortality_core.settings.portfolio import Counting
from mortality_core.study.cost import POLICY, Cost
from mortality_core.study.inputs import NO_BOOK, Inputs, inputs_from_archive, inputs_to_archive, served_by
from mortality_core.study.parts.catalogue import PARTS, compute, part_key, parts_of, settings_of
from mortality_core.study.parts.facts import BookFacts
from mortality_core.study.parts.part import Part
from mortality_core.study.pension_run import ValueRun
from mortality_core.study.remembering import MEMORY
from mortality_core.study.steps import Steps
from mortality_core.study.storage import part_from_bytes, part_to_bytes
from mortality_core.study.study_run import StudyRun
from mortality_service.database import open_store
from mortality_service.dispatcher import Dispatcher
from mortality_service.jobs import Queue
from mortality_service.refusals import NotFound, TooLarge
from mortality_service.settings import Settings
from mortality_service.store import NOBODY, Saved, Store
from mortality_service.uploads import Uploads

# The cache holds at most this many parts, and this many cells in their tables.
_CACHED_PARTS = 64
_CACHED_CELLS = 40_000_000
# Work that takes longer than this is stored, for the other web workers and for tomorrow.
_WORTH_STORING_SECONDS = 0.25
_NOT_RUN = "It is long work that has not been run yet. Open its page and press Run."
_GROUPS_UNKNOWN = SMALL_CELLS.found(
    f"The book is not valued yet, so some of its groups may turn out small. {RECOGNISABLE}."
)
# It is never stored: the book's owner may still run that part.
_WITHOUT_THE_BOOK = Part.refused(NO_BOOK)


class Lab:
    """What all the requests of one server process share: the store, the job queue and the caches."""

    def __init__(self, settings: Settings) -> None:
        database = open_store(settings.database)
        self.settings = settings
        self.store = Store(database)
        self.queue = Queue(database, settings)
        self.dispatcher = Dispatcher(self.queue, self.store)
        self.stored_data = lru_cache(4)(lambda file_id: data_from_archive(self.store.content(file_id)))
        self._stored_map = lru_cache(4)(lambda file_id: MAP.from_bytes(self.store.content(file_id)))
        self.stored_inputs = lru_cache(4)(lambda file_id: inputs_from_archive(self.store.content(file_id)))
        # Aggregates only: the records themselves are never kept in memory.
        self._counted = lru_cache(8)(self._count)
        self._parts: OrderedDict[str, Part] = OrderedDict()
        self._lock = threading.Lock()
        self._turns: WeakValueDictionary[str, threading.Lock] = WeakValueDictionary()

    def data(self, name: str, owner: str, link: Saved | None = None) -> MortalityData:
        """Return a built-in data set, one of the owner's, or the one that a link was made with."""
        if link and link.study.data == (name,):
            return self.stored_data(link.data_id)
        return load(name) if name in BUILTIN else self.stored_data(self.store.file(name, owner, "data").id)

    def cells(self, name: str, counting: Counting, owner: str, link: Saved | None = None) -> Cells:
        """Return the sample's cells, the owner's, or those that a link was made with."""
        linked = self.stored_inputs(link.data_id).cells if link and link.study.records == (name,) else None
        if linked and linked.serves(counting):
            return linked
        try:
            if name != SAMPLE:
                self.store.file(name, owner, "records")
        except NotFound:
            if linked:
                return served_by(linked, counting)
            raise
        return self._counted(name, owner, counting.alone)

    def _count(self, name: str, owner: str, counting: Counting) -> Cells:
        return count_exposure(Uploads(self.store, owner).opened(RECORDS, name), counting)

    def erase_records(self, records_id: str, owner: str) -> None:
        """Erase the owner's records, and forget the cells that were counted from them and the steps on those."""
        self.store.erase(records_id, owner, "records")
        self._counted.cache_clear()
        MEMORY.forget()

    def kept_input(self, kind: str, name: str, owner: str, link: Saved | None = None) -> Any:
        """Return a standard table or a curve: the owner's, or the one that a link was made with."""
        law = law_named(name) if kind == "standard" else None
        if law:
            return law
        if link and getattr(link.study, kind) == (name,):
            file_id = link.data_id
        else:
            file_id = self.store.file(name, owner, kind).id
        return getattr(self.stored_inputs(file_id), kind)

    def boundaries(self, map_id: str, owner: str, link: Saved | None = None) -> Boundaries:
        """Return one of the owner's maps, or the one that a link was made with."""
        if link and link.map_id == map_id:
            return self._stored_map(map_id)
        return self._stored_map(self.store.file(map_id, owner, "map").id)

    def turn_for(self, key: str) -> threading.Lock:
        """Return the lock on which people who ask for the same result at once wait for one computation."""
        with self._lock:
            return self._turns.setdefault(key, threading.Lock())

    def known(self, part: str, key: str) -> Part | None:
        """Return the part with this key from the cache or the store, if either has it."""
        with self._lock:
            if key in self._parts:
                self._parts.move_to_end(key)
                return self._parts[key]
        content = self.store.result(key)
        return None if content is None else self.remember(key, part_from_bytes(part, content))

    def store_soon(self, key: str, name: str, part: Part) -> None:
        """Store a part in the background. Nobody waits for this, since it only saves later work."""
        threading.Thread(target=lambda: self.store.add_result(key, part_to_bytes(name, part))).start()

    def remember(self, key: str, part: Part) -> Part:
        """Put a part into the cache, from which the least recently used go first, and return it."""
        with self._lock:
            self._parts[key] = part
            while len(self._parts) > _CACHED_PARTS or (len(self._parts) > 1 and self._cached_cells() > _CACHED_CELLS):
                self._parts.popitem(last=False)
        return part

    def _cached_cells(self) -> int:
        return sum(table.size for part in self._parts.values() for table in part.tables.values())

    def reopened(self, saved: Saved, owner: str) -> "Workspace":
        """Return the workspace of someone who opens a stored study."""
        return Workspace(self, owner, saved.study, self.stored_data(saved.data_id), saved)


@dataclass(frozen=True, eq=False)
class Workspace:
    """One person's Study on a data set that they may read. `link` is the stored study that they came from."""

    lab: Lab
    owner: str
    study: Study
    whole: MortalityData
    link: Saved | None = None

    @cached_property
    def data(self) -> MortalityData:
        """The Study's selection from the whole data set."""
        return self.study.selected(self.whole)

    @cached_property
    def on_linked_data(self) -> bool:
        """Whether the selected data are those that the link was made with."""
        link = self.link
        return (
            link is not None
            and link.study.data == self.study.data
            and link.study.selected(self.whole).fingerprint == self.data.fingerprint
        )

    @cached_property
    def book(self) -> Policies | None:
        """The owner's book, which stays in memory for one request at most.

        It is None for someone who came by a link, or who has deleted the book.
        """
        try:
            return Uploads(self.lab.store, self.owner).opened(BOOK, self.study.book[0])
        except NotFound:
            if self.link and self.link.study.book == self.study.book:
                return None
            raise

    def inputs(self, part: str | None = None) -> Inputs:
        """Return the inputs that this part takes, or else all that may be stored and exported, which a book may not."""
        study = self.study
        wanted = PARTS[part].inputs if part else ("cells", "standard", "curve")
        inputs: dict[str, Any] = {
            kind: self.lab.kept_input(kind, getattr(study, kind)[0], self.owner, self.link)
            for kind in ("standard", "curve")
            if kind in wanted and getattr(study, kind)
        }
        if study.records and "cells" in wanted:
            inputs["cells"] = self.lab.cells(study.records[0], study.portfolio, self.owner, self.link)
        if study.book and "book" in wanted:
            inputs["book"] = self.book
        return Inputs(**inputs)

    def _lacks_the_book(self, part: str) -> bool:
        return "book" in PARTS[part].inputs and self.book is None

    def policy_values(self) -> pd.DataFrame:
        """Return each row of the book with its value or its fault. Only the book's owner can have them."""
        with MEMORY.in_use():
            return self._value_of_own_book().value.every_row()

    def policy(self, wanted: str | int | None) -> Policy:
        """Return one policy's terms and cash flows, for the book's owner alone. Nothing of it is kept."""
        with MEMORY.in_use():
            return Policy(self._value_of_own_book(), wanted)

    def _value_of_own_book(self) -> ValueRun:
        if not self.study.book or self.book is None:
            raise NotFound("This study has no book of yours.")
        return Steps(self.study, self.data, self.inputs("book")).book_value()

    @property
    def small_cells(self) -> str | None:
        """The reasons why sharing could identify someone: small cells of records, or a book's small groups."""
        cells = self.inputs().cells
        risks = [cells.small_cells] if cells and cells.small_cells else []
        # Data that were made from records carry that finding among their notes.
        risks += SMALL_CELLS.among(self.whole.notes)
        if self.study.book:
            valued = self.part("book")
            if valued is None:
                risks.append(_GROUPS_UNKNOWN)
            elif isinstance(valued.facts, BookFacts) and valued.facts.small_cells:
                risks.append(valued.facts.small_cells)
        return joined(" ", risks) or None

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
                f"{settings.max_seconds:,.0f} s and {settings.max_megabytes:,.0f} MB. "
                "Use fewer models, folds, refits, populations or ages."
            )
        return cost.seconds

    def part(self, part: str) -> Part | None:
        """Return the part, which is computed now if that is quick. Long work that has no result yet gives None."""
        key = self.key(part)
        with self.lab.turn_for(key):
            result = self._known_or_computed(part, key)
        if result and self.is_linked(part):
            self._keep(key, part, result)
        return result

    def _keep(self, key: str, name: str, part: Part) -> None:
        if part is not _WITHOUT_THE_BOOK and not self.lab.store.has_result(key):
            self.lab.store.add_result(key, part_to_bytes(name, part))

    def _known_or_computed(self, part: str, key: str) -> Part | None:
        known = self.lab.known(part, key)
        if known:
            return known
        if self._lacks_the_book(part):
            return _WITHOUT_THE_BOOK
        if self._is_long(part):
            return None
        # This refuses work that is beyond the server's limits.
        self.seconds(part)
        started = time.monotonic()
        computed = compute(part, self.study, self.data, self.inputs(part))
        if time.monotonic() - started > _WORTH_STORING_SECONDS:
            self.lab.store_soon(key, part, computed)
        return self.lab.remember(key, computed)

    def _is_long(self, part: str) -> bool:
        return self._cost(part).seconds > self.lab.settings.quick_seconds

    def _cost(self, part: str) -> Cost:
        seconds, megabytes = PARTS[part].cost(self.study, self.data)
        policies = len(self.book.rows) if "book" in PARTS[part].inputs and self.book else 0
        return Cost(seconds + POLICY * policies, megabytes)

    def unrun(self) -> list[str]:
        """Return the parts that are long work, and have no stored result."""
        return [
            part
            for part in parts_of(self.study)
            if self._is_long(part) and not self.lab.store.has_result(self.key(part))
        ]

    def results(self, parts: list[str] | None = None) -> StudyRun:
        """Return the results of these parts, or of all. Long work that has not been run stands as a refusal."""
        wanted = parts_of(self.study) if parts is None else parts
        by_name = {name: self.part(name) or Part.refused(_NOT_RUN) for name in wanted}
        return StudyRun(self._with_reading()._portable(), self.data, by_name)

    def exported(self, parts: list[str] | None = None) -> StudyRun:
        """Return the results with the further inputs, which an archive must hold to be run again."""
        results = self.results(parts)
        return StudyRun(results.study, results.data, results.parts, self.inputs())

    def job(self, part: str) -> Any:
        """Return the owner's job for this part, if there is one."""
        return self.lab.queue.find(self.owner, self.key(part))

    def start(self, part: str) -> None:
        """Put this part into the job queue, unless it is beyond the server's limits."""
        if self._lacks_the_book(part):
            raise NotFound(NO_BOOK)
        self.seconds(part)
        self.lab.queue.submit(self.owner, self.key(part), part, self.study, self._data_id())
        self.lab.dispatcher.wake()

    def cancel(self, part: str) -> None:
        self.lab.queue.cancel(self.owner, self.key(part))

    def save(self, name: str, needed: Sequence[str] | None = None, **sharing: Any) -> str:
        """Store the Study with its data and every result that is to hand; or with those that are `needed` now."""
        keys = {part: self.key(part) for part in parts_of(self.study)}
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
        ):
            if link and getattr(link.study, kind) == getattr(study, kind):
                study = study.but(**{field: getattr(link.study, field)})
            elif not is_built_in:
                file = self.lab.store.file(getattr(study, kind)[0], self.owner, kind)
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
                *(getattr(further, "fingerprint", "") for further in inputs if further),
                self.whole.name,
            ]
            file_id = hashlib.sha256(repr(marks).encode()).hexdigest()
            content = inputs_to_archive(self.whole, inputs)
            return self.lab.store.add_file(NOBODY, "data", self.whole.name, content, file_id=file_id)
        if self.link and self.link.study.data == self.study.data:
            return self.link.data_id
        if not self.study._is_on_builtin:
            return self.study.data[0]
        return self.lab.store.add_file(
            NOBODY, "data", self.whole.name, data_to_archive(self.whole), file_id=self.whole.fingerprint
        )
