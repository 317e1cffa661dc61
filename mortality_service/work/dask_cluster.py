"""A Dask cluster as an executor that outlasts a lost worker, and is broken only when the cluster itself is lost.

Client.get_executor() does not serve: it takes a result for an error if its worker dies just after delivering it.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from distributed import Client, Future, KilledWorker
from distributed.client import ClosedClientError


@contextmanager
def _loss_breaks() -> Iterator[None]:
    """Report the loss of the cluster as a broken executor, as a local pool does."""
    try:
        yield
    except (CancelledError, ClosedClientError, KilledWorker, OSError) as error:
        raise BrokenExecutor from error


@dataclass(frozen=True)
class _Task:
    future: Future
    patience: float

    def result(self) -> Any:
        with _loss_breaks():
            while True:
                try:
                    return self.future.result(self.patience)
                except TimeoutError:
                    if self.future.status == "error":
                        # Raises the task's own error, which may be a timeout too.
                        return self.future.result()
                    self.future.client.wait_for_workers(1, self.patience)

    def cancel(self) -> None:
        with suppress(BrokenExecutor), _loss_breaks():
            self.future.cancel()


class Cluster:
    """An executor on a Dask cluster. With no worker, it waits `patience` seconds for one to join."""

    def __init__(self, address: str, patience: float) -> None:
        self._patience = patience
        self._client = Client(address, timeout=patience / 3)
        self._client.wait_for_workers(1, patience)

    def submit(self, fn: Callable[..., Any], /, *args: Any) -> _Task:
        with _loss_breaks():
            return _Task(self._client.submit(fn, *args, pure=False), self._patience)
