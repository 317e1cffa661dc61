"""What all the requests of one process share: the store, the jobs, the work processes and the caches."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from mortality_core._util.memo import Memo
from mortality_core.actuarial.bases.law import law_named
from mortality_core.api.studies import Study
from mortality_core.data.archive import data_from_archive
from mortality_core.data.boundaries import Boundaries
from mortality_core.data.builtin import BUILTIN, load
from mortality_core.data.mortality_data import MortalityData
from mortality_core.experience.cells import Cells
from mortality_core.experience.exposure import count_exposure
from mortality_core.experience.sample import SAMPLE
from mortality_core.inputs.kinds import ATTEMPT, KINDS, MAP, OPENING_KINDS, RECORDS, kind_of
from mortality_core.settings.portfolio import Counting
from mortality_core.study.inputs import inputs_from_archive, served_by
from mortality_core.study.parts.part import Part
from mortality_core.study.remembering import MEMORY, key_of
from mortality_core.study.storage import part_from_bytes, part_to_bytes
from mortality_service.database import Database, leave_whole, open_store
from mortality_service.outlines import PERSONAL, Outline, outline_of
from mortality_service.refusals import NotFound, StoreFault
from mortality_service.settings import Settings
from mortality_service.store import Saved, Store
from mortality_service.uploads import Uploads
from mortality_service.work.dispatcher import Dispatcher
from mortality_service.work.inside import Shared
from mortality_service.work.jobs import Queue
from mortality_service.work.nursery import Nursery
from mortality_service.work.processes import Processes
from mortality_service.work.queued_part import STORING
from mortality_service.work.running import LARGE_BYTES, Work
from mortality_service.workspace import Workspace

# The cache holds at most this many parts, and this many cells in their tables.
_CACHED_PARTS = 64
_CACHED_CELLS = 40_000_000
_SELECTIONS = 3

Result = TypeVar("Result")


class Lab:
    """One process's access to all that. Until `start` is called it does all work in place, as a work process does."""

    def __init__(self, settings: Settings, database: Database | None = None) -> None:
        database = database or open_store(settings.database)
        self.settings = settings
        self.store = Store(database, settings.quota_megabytes)
        self.queue = Queue(database, settings)
        self.shared: Shared = {"lab": self, "store": self.store, "queue": self.queue, **KINDS}
        self.work = Work(self.queue, self.shared, None)
        self._dispatcher: Dispatcher | None = None
        self.stored_data = lru_cache(4)(lambda file_id: data_from_archive(self.store.content(file_id)))
        self._stored_map = lru_cache(4)(lambda file_id: MAP.from_bytes(self.store.content(file_id)))
        self.stored_inputs = lru_cache(4)(lambda file_id: inputs_from_archive(self.store.content(file_id)))
        # Aggregates only: the rows of records and books are never kept in memory.
        self._counted = lru_cache(8)(self._count)
        self._outlined = lru_cache(256)(self._outline)
        self._selections: WeakKeyDictionary[MortalityData, Memo[MortalityData]] = WeakKeyDictionary()
        self._parts: OrderedDict[str, Part] = OrderedDict()
        self._lock = threading.Lock()

    def start(self, nursery: Nursery | None) -> None:
        """From now on, do work in work processes, and run the queued jobs."""
        processes = Processes(partial(_shared_of_a_new_lab, self.settings), nursery)
        self.work = Work(self.queue, self.shared, processes)
        self._dispatcher = Dispatcher(self.queue, self.store, self.shared, processes)
        self._dispatcher.start()

    def start_after_fork(self, nursery: Nursery | None) -> None:
        """Start again in a web process that lacks its parent's threads, as under `gunicorn --preload`."""
        self.store.database.engine.dispose(close=False)
        self._lock = threading.Lock()
        # To close what those threads were reading would wait for them for ever.
        self._inherited = (self.work, self._dispatcher)
        self.start(nursery)

    def stop(self) -> None:
        """End the work processes, and leave the store whole."""
        if self._dispatcher:
            self._dispatcher.stop()
        leave_whole(self.settings.database)

    def wake_dispatcher(self) -> None:
        if self._dispatcher:
            self._dispatcher.wake()

    def where_it_fits(self, owner: str, file_ids: list[str], title: str, task: Callable[[], Result]) -> Result:
        """Run a task that opens these files: here if they are small, and else in a work process.

        Even to select from large data, or to draw them, would hold up the others who share a web process.
        """
        return self.work.patiently(owner, title, task, is_large=True) if self.are_large(file_ids) else task()

    def are_large(self, file_ids: list[str]) -> bool:
        """Return whether these stored files together are large. Built-in data and samples are not."""
        stored = [file_id for file_id in file_ids if file_id not in ("", SAMPLE, *BUILTIN)]
        return bool(stored) and self.store.bytes_in(stored) > LARGE_BYTES

    def data(self, name: str, owner: str, link: Saved | None = None) -> MortalityData:
        """Return a built-in data set, one of the owner's, or the one that a link was made with."""
        if link and link.study.data == (name,):
            return self.stored_data(link.data_id)
        return load(name) if name in BUILTIN else self.stored_data(self.store.file(name, owner, "data").id)

    def selected(self, whole: MortalityData, study: Study) -> MortalityData:
        """Return the Study's selection from a data set. The latest few are kept for as long as that set is."""
        selections = self._selections.setdefault(whole, Memo(_SELECTIONS))
        return selections.get((key_of(study.selection), study.fingerprint), partial(study.selected, whole))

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
        return self.work.patiently(owner, "Counting the records", partial(self._count_here, name, owner, counting))

    def _count_here(self, name: str, owner: str, counting: Counting) -> Cells:
        return count_exposure(Uploads(self.store, owner).opened(RECORDS, name), counting)

    def outline(self, field: str, name: str, owner: str) -> Outline:
        """Return the outline of a book or of records: the sample, or one of the owner's."""
        if name != SAMPLE:
            self.store.file(name, owner, PERSONAL[field].name)
        return self._outlined(field, name, owner)

    def _outline(self, field: str, name: str, owner: str) -> Outline:
        title = f"Opening the {PERSONAL[field].title.lower()}"
        return self.work.patiently(owner, title, partial(outline_of, self.store, owner, field, name))

    def delete_upload(self, file: Any) -> bool:
        """Delete an input or discard an attempt, as `Uploads` does, and forget what was computed from people's rows."""
        uploads = Uploads(self.store, file.owner)
        is_wiped = uploads.discard(file) if file.kind == ATTEMPT else uploads.delete(file)
        if file.kind == ATTEMPT or kind_of(file).is_personal:
            self._counted.cache_clear()
            MEMORY.forget()
            self.work.forget()
        return is_wiped

    def kept_input(self, field: str, name: str, owner: str, link: Saved | None = None) -> Any:
        """Return a Study's standard table or curve, closing or opening: the owner's, or the one that a link has."""
        kind = OPENING_KINDS[field].name if field in OPENING_KINDS else field
        law = law_named(name) if kind == "standard" else None
        if law:
            return law
        if link and getattr(link.study, field) == (name,):
            return getattr(self.stored_inputs(link.data_id), field)
        return getattr(self.stored_inputs(self.store.file(name, owner, kind).id), kind)

    def boundaries(self, map_id: str, owner: str, link: Saved | None = None) -> Boundaries:
        """Return one of the owner's maps, or the one that a link was made with."""
        if link and link.map_id == map_id:
            return self._stored_map(map_id)
        return self._stored_map(self.store.file(map_id, owner, "map").id)

    def has_in_memory(self, key: str) -> bool:
        return key in self._parts

    def known(self, part: str, key: str) -> Part | None:
        """Return the part with this key from the cache or the store, if either has it."""
        with self._lock:
            if key in self._parts:
                self._parts.move_to_end(key)
                return self._parts[key]
        content = self.store.result(key)
        return None if content is None else self.remember(key, part_from_bytes(part, content))

    def store_soon(self, key: str, name: str, part: Part) -> None:
        """Store a part in the background. No request waits for this, since it only saves later work."""

        def store() -> None:
            with suppress(StoreFault):
                self.store.add_result(key, part_to_bytes(name, part))

        threading.Thread(target=store, name=STORING).start()

    def remember(self, key: str, part: Part) -> Part:
        """Put a part into the cache, from which the least recently used go first, and return it."""
        with self._lock:
            self._parts[key] = part
            while len(self._parts) > _CACHED_PARTS or (len(self._parts) > 1 and self._cached_cells() > _CACHED_CELLS):
                self._parts.popitem(last=False)
        return part

    def _cached_cells(self) -> int:
        return sum(table.size for part in self._parts.values() for table in part.tables.values())

    def reopened(self, saved: Saved, owner: str) -> Workspace:
        """Return the workspace of someone who opens a stored study."""
        return Workspace(self, owner, saved.study, saved)


def _shared_of_a_new_lab(settings: Settings) -> Shared:
    """Return what a work process shares with its tasks. If the store is gone, it must not start another."""
    return Lab(settings, Database(settings.database, may_be_new=False)).shared
