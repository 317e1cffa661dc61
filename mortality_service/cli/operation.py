"""The commands that run and look after a server."""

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
    import mortality_core as mc
    from mortality_core.timeseries.processes import warm_up

    warm_up()
    mc.exposure(mc.simulate_records(100))
    forecast = mc.forecast("lc-svd", mc.load("usa").select(ages=(50, 89), years=(2000, 2019)))
    mc.value_book(mc.simulate_book(10), forecast, "2025-12-31", 0.02).simulate(200)


@command()
def backup(file: Annotated[Path, Argument(help="The backup to write.")]) -> None:
    """Copy the store to one file; the server may keep running."""
    from mortality_service.backup import back_up
    from mortality_service.database import open_store
    from mortality_service.settings import read_settings

    database = open_store(read_settings().database)
    count = back_up(database, file)
    print(f"Studies in {file}: {count}")


@command()
def restore(file: Annotated[Path, Argument(help="The backup to read.")]) -> None:
    """Fill an empty store from a backup."""
    from mortality_service.backup import restore as restore_from
    from mortality_service.database import leave_whole, open_store
    from mortality_service.settings import read_settings

    place = read_settings().database
    count = restore_from(open_store(place), file)
    print(f"Studies restored: {count}")
    leave_whole(place)
