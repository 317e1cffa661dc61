"""The command `mortality`. Heavy modules are imported inside the commands, so that --help answers at once."""

import atexit
import errno
import gc
import os
import sys

from mortality_core._util.errors import MortalityError

# These register their commands.
from mortality_service.cli import analysis, factors, fetching, maps, operation, pensions, portfolio, year_end  # noqa: F401
from mortality_service.cli.commands import program
from mortality_service.cli.streams import accept_any_text


def main() -> None:
    # Most of a command's objects come from imports and last to its end, so looking for cycles among them is waste.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    accept_any_text()
    # In place: given its arguments, Typer would not expand wildcards on Windows.
    sys.argv[1:] = portfolio.spelled_out(sys.argv[1:])
    try:
        program(prog_name="mortality")
    except (MortalityError, OSError) as error:
        if not _is_closed_pipe(error):
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2)
        # The reader has had enough, as `head` does. Python's last flush must not fail too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _is_closed_pipe(error: Exception) -> bool:
    if sys.platform == "win32" and isinstance(error, OSError) and error.errno == errno.EINVAL:
        # Windows has one code for a closed pipe and for a file name that it forbids.
        return error.filename is None
    return isinstance(error, BrokenPipeError)
