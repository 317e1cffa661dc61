"""Where a job's tasks run: a local process pool, or a Dask cluster."""

import multiprocessing.connection
import os
import sys
import threading
from concurrent.futures import ProcessPoolExecutor

from mortality_core._util.errors import MortalityError
from mortality_core._util.parallel import Executor

_MOST_WORKERS_ON_WINDOWS = 61


def _end_with_parent() -> None:
    """Make this worker end when its parent does. It would otherwise outlive a parent that is killed."""

    def watch() -> None:
        parent = multiprocessing.parent_process()
        if parent:
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def end_with_any_worker() -> None:
    """Make this process end when a worker does. A pool waits for ever for a result whose sender died half way."""
    workers = [worker.sentinel for worker in multiprocessing.active_children()]

    def watch() -> None:
        multiprocessing.connection.wait(workers)
        os._exit(1)

    if workers:
        threading.Thread(target=watch, daemon=True).start()


def local_pool(processes: int) -> ProcessPoolExecutor:
    """Start a pool. On Linux the workers are forked, to save their imports."""
    if sys.platform == "win32":
        processes = min(processes, _MOST_WORKERS_ON_WINDOWS)
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    pool = ProcessPoolExecutor(processes, context, initializer=_end_with_parent)
    pool.submit(int).result()  # A first task, because the workers start only then.
    return pool


def cluster(address: str, patience: float = 30) -> Executor:
    try:
        from mortality_service.work.dask_cluster import Cluster

        return Cluster(address, patience)
    except ImportError:
        raise MortalityError("MORTALITY_CLUSTER needs Dask: pip install 'mortality-lab[cluster]'.") from None
    except (OSError, ValueError):
        raise MortalityError(
            "The Dask cluster does not answer, or has no workers. Tell the server's operator, then try again."
        ) from None
