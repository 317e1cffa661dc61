"""The program object, and how a command is registered with it."""

import inspect
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from mortality_core._util.version import __version__
from mortality_core.checks.verdicts import quietly
from mortality_service.cli.flags import Flags

program = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


def command(*groups: Flags) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Return a decorator that registers a command whose **flags receive these groups' values."""

    def register(function: Callable[..., None]) -> Callable[..., None]:
        signature = inspect.signature(function)
        parameters = [named for named in signature.parameters.values() if named.kind != named.VAR_KEYWORD]
        parameters += [parameter for group in groups for parameter in group.parameters()]
        # The commands print the warnings themselves.
        function = quietly()(function)
        function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        function.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return program.command(function.__name__.removesuffix("_data").replace("_", "-"))(function)

    return register


def tell(*lines: str) -> None:
    """Print progress or warnings to standard error."""
    for line in lines:
        print(line, file=sys.stderr)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"Mortality Lab {__version__}")
        raise typer.Exit


@program.callback()
def overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Fit, forecast and cross-validate mortality models. DATA is spain, spain-simulated, usa, or your files."""
