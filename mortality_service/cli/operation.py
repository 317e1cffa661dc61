"""The commands that run and look after a server."""

import signal
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mortality_core._util.errors import DataError
from mortality_service.cli.commands import command, tell


@command()
def serve(
    host: Annotated[str, Option(envvar="MORTALITY_HOST", help="0.0.0.0 lets other machines connect.")] = "127.0.0.1",
    port: Annotated[int, Option(envvar="MORTALITY_PORT", min=1, max=65535)] = 8050,
    workers: Annotated[
        int, Option(envvar="MORTALITY_WORKERS", min=1, help="Web processes; two a core for a team.")
    ] = 1,
    download: Annotated[bool, Option("--download", help="Fetch the Spain data first, if they are not here.")] = False,
) -> None:
    """Start the dashboard and the API."""
    from mortality_service.serving import run_server

    if download:
        from mortality_core.data.spain import download_spain

        try:
            download_spain()
        except DataError as error:
            tell(f"{error} The dashboard opens on simulated data.")
    run_server(host, port, workers)


@command()
def download() -> None:
    """Fetch the Spain data, and check their hash. A failure is a notice, not an error."""
    from mortality_core.data.spain import download_spain

    try:
        print(download_spain())
    except DataError as error:
        tell(str(error))


@command()
def prepare() -> None:
    """Compile the loops of ARIMA, exposure and pensions now, so that no later run waits for it."""
    from mortality_service.warming import load_compiled_loops

    load_compiled_loops()


@command()
def backup(file: Annotated[Path, Argument(help="The backup to write.")]) -> None:
    """Copy the store to one file; the server may keep running."""
    from mortality_service.backup import back_up
    from mortality_service.database import Database
    from mortality_service.misplaced_store import recover_misplaced_store
    from mortality_service.settings import read_settings

    place = read_settings().database
    if isinstance(place, Path):
        recover_misplaced_store(place)
        if not place.exists():
            tell(f"There is no store at {place} yet, so the backup is empty. Check MORTALITY_DATA_DIR.")
    _clean_up_when_stopped()
    count = back_up(Database(place), file)
    print(f"Studies in {file}: {count}")


@command()
def restore(file: Annotated[Path, Argument(help="The backup to read.")]) -> None:
    """Fill an empty store from a backup."""
    from mortality_service.backup import restore as restore_from
    from mortality_service.database import leave_whole, open_store
    from mortality_service.settings import read_settings

    place = read_settings().database
    _clean_up_when_stopped()
    count = restore_from(open_store(place), file)
    print(f"Studies restored: {count}")
    leave_whole(place)


def _clean_up_when_stopped() -> None:
    """End on a signal as on Ctrl-C, by which temporary copies of the store are removed."""
    for name in ("SIGTERM", "SIGHUP"):
        # Windows has no SIGHUP, and under nohup it is to be ignored.
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
            signal.signal(getattr(signal, name), lambda number, frame: sys.exit(128 + number))
