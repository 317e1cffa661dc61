"""The inside of a work process: it takes one task at a time from its web process, and sends back progress and outcome.

Only our own two processes exchange these pickles. What a user sent travels inside them as bytes or text.
"""

import io
import os
import pickle
import signal
import threading
from collections.abc import Callable, Mapping
from queue import SimpleQueue
from types import SimpleNamespace
from typing import IO, Any, Literal, NamedTuple, NoReturn

from mortality_core._util.parallel import running_on
from mortality_service.logs import start_logging
from mortality_service.refusals import as_refusal

Task = Callable[[], Any]
# Objects of which each process has its own, such as the store, by name.
Shared = Mapping[str, object]


class Report(NamedTuple):
    """One message from a work process."""

    kind: Literal["progress", "result", "refusal"]
    content: Any


def packed(task: Task, shared: Shared) -> list[bytes]:
    """Return a task as runs of bytes, in which the shared objects stand by their names. An upload is not copied."""
    names = {id(thing): name for name, thing in shared.items()}

    class Packer(pickle.Pickler):
        def persistent_id(self, thing: object) -> str | None:
            return names.get(id(thing))

    runs: list[bytes] = []
    Packer(SimpleNamespace(write=runs.append), protocol=4).dump(task)
    return runs


def _unpacked(runs: list[bytes], shared: Shared) -> Task:
    class Unpacker(pickle.Unpickler):
        def persistent_load(self, name: str) -> object:
            return shared[name]

    task: Task = Unpacker(io.BytesIO(b"".join(runs))).load()
    return task


def serve(tasks: IO[bytes], reports: IO[bytes]) -> NoReturn:
    """Say this process's id, and run tasks until the web process is gone.

    The first message is a function that makes the shared objects.
    """
    # Ctrl-C reaches the whole group, and is the web process's business.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    start_logging()
    received: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=(tasks, received), daemon=True).start()

    def send(kind: Any, content: Any) -> None:
        reports.write(pickle.dumps(Report(kind, content)))
        reports.flush()

    try:
        send("result", os.getpid())
        make_shared = received.get()
        shared: Shared = {}
        while True:
            content = received.get()
            try:
                shared = shared or make_shared()
                with running_on(None, lambda *progress: send("progress", progress)):
                    send("result", _unpacked(content, shared)())
            except Exception as error:
                send("refusal", as_refusal(error, "work"))
            # It may hold people's rows.
            del content
    finally:
        os._exit(1)


def _listen(tasks: IO[bytes], received: SimpleQueue[Any]) -> None:
    """Pass on each message. The stream ends when the web process does, and then so must this one, even in mid-task."""
    try:
        while True:
            received.put(pickle.load(tasks))
    finally:
        os._exit(0)


def serve_on_standard_streams() -> NoReturn:
    """Serve the process that started this one. Whatever a library prints goes to the log instead."""
    tasks = os.fdopen(os.dup(0), "rb")
    reports = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    serve(tasks, reports)
