"""Running many small tasks, here or on an executor, with progress.

The executor and the listener travel in a context, so that the layers between a Study and its loops need not know them.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Protocol, TypeVar

Result = TypeVar("Result")
# (stage, tasks done, tasks in all). An exception from it stops the work.
Progress = Callable[[str, int, int], None]
# At most this many tasks wait on an executor, so that a cancel takes effect soon and memory stays small.
_IN_FLIGHT = 64


class Executor(Protocol):
    """Anything that runs tasks, such as a pool of concurrent.futures or a Dask client."""

    def submit(self, fn: Callable[..., Any], /, *args: Any) -> Any: ...


_CONTEXT: ContextVar[tuple[Executor | None, Progress | None]] = ContextVar("work", default=(None, None))


@contextmanager
def running_on(executor: Executor | None, progress: Progress | None) -> Iterator[None]:
    token = _CONTEXT.set((executor, progress))
    try:
        yield
    finally:
        _CONTEXT.reset(token)


def listener() -> Progress | None:
    """Return whatever is told of the progress of the present work."""
    return _CONTEXT.get()[1]


def _on_its_own(function: Callable[..., Result], *arguments: Any) -> Result:
    """Run a task with its inner loops in place, and silent."""
    with running_on(None, None):
        return function(*arguments)


def run_tasks(
    stage: str, function: Callable[..., Result], tasks: Iterable[tuple[Any, ...]], count: int
) -> list[Result]:
    """Run the tasks and return their results in the same order, whatever the order in which they finish."""
    executor, progress = _CONTEXT.get()
    results: list[Result] = []
    waiting: deque[Any] = deque()

    def record(result: Result) -> None:
        results.append(result)
        if progress:
            progress(stage, len(results), count)

    try:
        for task in tasks:
            if executor is None:
                record(_on_its_own(function, *task))
                continue
            waiting.append(executor.submit(_on_its_own, function, *task))
            if len(waiting) > _IN_FLIGHT:
                record(waiting.popleft().result())
        while waiting:
            record(waiting.popleft().result())
    finally:
        for future in waiting:
            future.cancel()
    return results
