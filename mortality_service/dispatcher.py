"""Each web worker's background thread: it starts a process for each job that it claims, and expires leftovers."""

import logging
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

from mortality_service.jobs import Queue
from mortality_service.logs import log_fault
from mortality_service.store import Store

_EXPIRY_SECONDS = 3600
# Only Windows has this flag. Elsewhere the job lowers its own priority.
_LOW_PRIORITY = getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0)
logger = logging.getLogger("mortality")


class Dispatcher:
    """The thread that turns queued jobs into processes."""

    def __init__(self, queue: Queue, store: Store) -> None:
        self.queue = queue
        self.store = store
        self._children: dict[str, subprocess.Popen[bytes]] = {}
        self._woken = threading.Event()
        self._stopped = False
        self._next_expiry = time.monotonic() + 60

    def start(self) -> None:
        threading.Thread(target=self._loop, name="dispatcher", daemon=True).start()

    def wake(self) -> None:
        self._woken.set()

    def stop(self) -> None:
        self._stopped = True

    def _loop(self) -> None:
        while not self._stopped:
            try:
                self._tick()
            except Exception as error:
                log_fault("dispatcher", error)
            self._woken.wait(1)
            self._woken.clear()

    def _tick(self) -> None:
        for claim, child in list(self._children.items()):
            if child.poll() is not None:
                logger.info("job process %d ended with code %d", child.pid, child.returncode)
                # This changes nothing if the job finished, since its claim is gone.
                self.queue.lose(claim)
                del self._children[claim]
        while next_claim := self.queue.claim_next():
            self._children[next_claim] = self._launch(next_claim)
        if time.monotonic() > self._next_expiry:
            self._next_expiry = time.monotonic() + _EXPIRY_SECONDS
            self.store.expire(self.queue.settings.keep_days)

    def _launch(self, claim: str) -> subprocess.Popen[bytes]:
        paths = [str(Path(__file__).parents[1])]
        if os.environ.get("PYTHONPATH"):
            paths.append(os.environ["PYTHONPATH"])
        settings = {f"MORTALITY_{name.upper()}": str(value) for name, value in self.queue.settings}
        environment = os.environ | settings | {"PYTHONPATH": os.pathsep.join(paths)}
        # -P keeps the current folder's modules out of the job.
        command = [sys.executable, "-P", "-m", "mortality_service.job_process", claim]
        child = subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL, creationflags=_LOW_PRIORITY)
        logger.info("job process %d started", child.pid)
        return child
