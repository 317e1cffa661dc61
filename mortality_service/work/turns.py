"""Each person's share of a web process, so that one who sends many requests takes neither its threads nor its time."""

import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from mortality_service.refusals import Busy

# Of one person's requests, this many are in a web process at once, and this many of those run. The others wait.
MOST_REQUESTS = 24
_RUNNING = 2


class Turns:
    """The requests that are under way, by their owners."""

    def __init__(self) -> None:
        self._requests: Counter[str] = Counter()
        self._turns: dict[str, threading.Semaphore] = {}
        self._lock = threading.Lock()
        self._this_thread = threading.local()

    def enter(self, owner: str) -> None:
        """Wait until this thread may run a request of the owner's."""
        with self._lock:
            if self._requests[owner] >= MOST_REQUESTS:
                raise Busy(f"{MOST_REQUESTS} of your requests are under way. Send more when they are answered.")
            self._requests[owner] += 1
            turn = self._turns.setdefault(owner, threading.Semaphore(_RUNNING))
        turn.acquire()
        self._this_thread.owner = owner

    def leave(self) -> None:
        """End this thread's request, if it has entered with one."""
        owner = vars(self._this_thread).pop("owner", None)
        if owner is None:
            return
        with self._lock:
            self._turns[owner].release()
            self._requests[owner] -= 1
            if not self._requests[owner]:
                del self._requests[owner], self._turns[owner]

    @contextmanager
    def waiting(self) -> Iterator[None]:
        """Let the owner's next request run while this one only waits."""
        turn = self._turns.get(getattr(self._this_thread, "owner", ""))
        if turn:
            turn.release()
        try:
            yield
        finally:
            if turn:
                turn.acquire()
