"""Remembering results under a key that stands for their inputs. Callers must not change what they get."""

import threading
from collections import Counter, OrderedDict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Generic, TypeVar
from weakref import WeakValueDictionary

from mortality_core._util.sizes import Block, Footprint, footprint_of

Result = TypeVar("Result")


class Memo(Generic[Result]):
    """A store for a number of small results. It forgets them all when it is full."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._results: dict[Hashable, Result] = {}

    def get(self, key: Hashable, compute: Callable[[], Result]) -> Result:
        """Return the result for this key, and compute it if there is none."""
        result = self._results.get(key)
        if result is None:
            if len(self._results) >= self._size:
                self._results.clear()
            result = self._results[key] = compute()
        return result


@dataclass
class _Entry:
    result: Any
    # The memory's count of uses, when this result was last handed out.
    last_use: int = 0
    footprint: Footprint = Footprint()


class Memory:
    """A store for large results, within a bound in bytes. The least recently used result is the first to go.

    An array that several results share counts once. A result can grow after it is handed out, through its cached
    properties, so work that uses results runs within `in_use`, which measures them again. An error is not remembered.
    Threads that ask for one result at once wait for one computation.
    """

    def __init__(self, most_bytes: int) -> None:
        self.most_bytes = most_bytes
        self._entries: OrderedDict[Hashable, _Entry] = OrderedDict()
        self._holders: Counter[Block] = Counter()
        self._bytes = 0
        self._uses = 0
        self._measured_up_to = 0
        self.renew_locks()

    def renew_locks(self) -> None:
        """Make new locks. A forked process needs them, since it lacks the threads that held the old ones."""
        self._lock = threading.Lock()
        self._turns: WeakValueDictionary[Hashable, threading.Lock] = WeakValueDictionary()

    @property
    def bytes_held(self) -> int:
        """The size of all the results, as they were last measured."""
        return self._bytes

    def results(self) -> list[Any]:
        """Return the results that are remembered, the least recently used first."""
        with self._lock:
            return [entry.result for entry in self._entries.values()]

    def get(self, key: Hashable, compute: Callable[[], Result]) -> Result:
        """Return the result for this key, and compute it if there is none."""
        with self._lock:
            turn = self._turns.setdefault(key, threading.Lock())
        with turn:
            with self._lock:
                if key in self._entries:
                    return self._hand_out(key)
            result = compute()
            with self._lock:
                # In a long loop, the result before this one has been used by now, and has grown.
                latest = [next(reversed(self._entries))] if self._entries else []
                self._entries[key] = _Entry(result)
                self._hand_out(key)
                self._keep_within_bound([*latest, key])
            return result

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Run work that uses results. Then measure them again, with any that were handed out outside such work."""
        start = self._uses
        try:
            yield
        finally:
            with self._lock:
                since = min(start, self._measured_up_to)
                self._measured_up_to = self._uses
                self._keep_within_bound([key for key, entry in self._entries.items() if entry.last_use > since])

    def forget(self) -> None:
        """Forget every result."""
        with self._lock:
            self._entries.clear()
            self._holders.clear()
            self._bytes = 0

    def _hand_out(self, key: Hashable) -> Any:
        self._uses += 1
        self._entries.move_to_end(key)
        self._entries[key].last_use = self._uses
        return self._entries[key].result

    def _keep_within_bound(self, changed: list[Hashable]) -> None:
        """Measure the changed results, and drop results until the rest fit. One that is too large goes alone."""
        for key in changed:
            entry = self._entries[key]
            self._subtract(entry.footprint)
            entry.footprint = footprint_of(entry.result)
            self._add(entry.footprint)
            if entry.footprint.size > self.most_bytes:
                self._drop(key)
        while self._bytes > self.most_bytes:
            self._drop(next(iter(self._entries)))

    def _drop(self, key: Hashable) -> None:
        self._subtract(self._entries.pop(key).footprint)

    def _add(self, footprint: Footprint) -> None:
        self._bytes += footprint.other_bytes + sum(block.size for block in footprint.blocks if not self._holders[block])
        self._holders.update(footprint.blocks)

    def _subtract(self, footprint: Footprint) -> None:
        self._bytes -= footprint.other_bytes
        for block in footprint.blocks:
            self._holders[block] -= 1
            if not self._holders[block]:
                del self._holders[block]
                self._bytes -= block.size
