"""The command that gets data from their publisher."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import mortality_core as mc
from mortality_service.cli.commands import command, tell


@command()
def fetch(
    source: Annotated[str, Argument(help="ine (Spain's life tables) or eurostat (deaths and population).")],
    out: Annotated[Path, Option(help="FILE.zip keeps the source, warnings and boundaries. FILE.csv is a table.")],
    country: Annotated[str | None, Option(help="For Eurostat: a code such as IT, or an English name.")] = None,
    regions: Annotated[bool, Option("--regions", help="Get the regions beside the nation.")] = False,
    provinces: Annotated[bool, Option("--provinces", help="Get Spain's provinces beside the nation.")] = False,
    refresh: Annotated[bool, Option("--refresh", help="Ask again, even if the cache has the files.")] = False,
) -> None:
    """Download the latest data from INE or Eurostat, into a file that the other commands read."""
    from mortality_core.data.sources.catalogue import FROM_THE_CACHE, warnings_of
    from mortality_core.reporting.exports.data_files import check_destination, data_files
    from mortality_service.cli import outputs

    check_destination(out)
    data = mc.fetch(source, country, regions=regions, provinces=provinces, refresh=refresh, progress=_show_stage)
    files = data_files(data, out)
    for path, content in files.items():
        path.write_bytes(content)
    tell(f"{data.name}: {data.describe()}.", f"Source: {data.source}.")
    outputs.tell_about(warnings_of(data), data.notes)
    if FROM_THE_CACHE.among(data.notes):
        tell("--refresh asks for them again.")
    if source.lower() == "ine" and not (regions or provinces):
        tell("This is the nation alone. --regions or --provinces adds those.")
    if out.suffix.lower() == ".csv":
        tell("A CSV file holds the numbers alone. To keep their source and their notes, write a .zip file.")
    print(*files, sep="\n")


def _show_stage(stage: str, done: int, total: int) -> None:
    if sys.stderr.isatty():
        print(f"\r{stage[:78]:78}", end="\n" if done == total else "", file=sys.stderr)
    elif done < total:
        tell(f"{stage}.")
