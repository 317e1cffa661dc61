"""Printing results."""

import json
import re
import sys
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd
from typer import Exit

from mortality_core._util.csv_file import csv_text
from mortality_core._util.messages import pieces_of
from mortality_core.reporting.card import cell_text
from mortality_service.cli.commands import tell
from mortality_service.cli.flags import COMPARING, FITTING, PROJECTION, flag_of

# The exit code of --strict.
WARNED = 3
_FLAGS = {setting.name: flag_of(setting) for setting in (*FITTING.settings, *PROJECTION.settings, *COMPARING.settings)}
_KEYWORD = re.compile(rf"\b({'|'.join(_FLAGS)})=(\[[\d, ]*\]|'[\w:]+'|\d+)")


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Return the rows at full precision, with None for a missing value."""
    return [
        {name: None if pd.isna(value) else value for name, value in row.items()} for row in frame.to_dict("records")
    ]


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def print_csv(frame: pd.DataFrame) -> None:
    """Print a table as CSV in UTF-8, whatever the console's encoding."""
    print_bytes(csv_text(frame).encode())


def print_bytes(content: bytes) -> None:
    sys.stdout.flush()
    sys.stdout.buffer.write(content)
    sys.stdout.buffer.flush()


def print_table(frame: pd.DataFrame, most_rows: int = 60) -> None:
    print(frame.head(most_rows).astype(object).map(cell_text).to_string(index=False))
    if len(frame) > most_rows:
        print(f"... and {len(frame) - most_rows:,} more rows; --csv prints them all.")


def print_frame(frame: pd.DataFrame, as_csv: bool) -> None:
    if as_csv:
        print_csv(frame)
    else:
        print_table(frame)


def tell_about(warnings: Sequence[str], notes: Iterable[str]) -> None:
    """Print the notes and then the warnings, so that the warnings are what stays on the screen."""
    tell(*(_with_flags(note) for note in dict.fromkeys(notes) if note and note not in warnings))
    tell(*(f"Warning: {_with_flags(warning)}" for warning in warnings))


def _with_flags(text: str) -> str:
    """Return a message whose marked hints for Python are flags. The rest of its text stays as it is."""
    return "".join(
        _KEYWORD.sub(_as_flag, piece.text) if piece.kind == "either" else piece.text for piece in pieces_of(text)
    )


def _as_flag(keyword: re.Match[str]) -> str:
    """Return exclude_years=[2020, 2021] as --exclude-years 2020,2021."""
    name, value = keyword.groups()
    return f"{_FLAGS[name]} {re.sub(r'[^-:,.0-9a-z]', '', value)}"


def finish(warnings: Sequence[str], strict: bool) -> None:
    """End with the exit code of --strict, if that was given and there is a warning."""
    if strict and warnings:
        raise Exit(WARNED)


def print_result(frame: pd.DataFrame, notes: Iterable[str], *, as_json: bool, as_csv: bool, strict: bool) -> None:
    """Print a table, and the warnings and notes in its `attrs`."""
    tell_about(frame.attrs["warnings"], [*notes, *frame.attrs["notes"]])
    if as_json:
        print_json(records(frame))
    else:
        print_frame(frame, as_csv)
    finish(frame.attrs["warnings"], strict)


def show_progress(stage: str, done: int, total: int) -> None:
    if sys.stderr.isatty():
        # Spaces wipe the last line, since an older Windows console prints escape codes as they are.
        line = f"{stage}: {done} of {total}".ljust(60)
        print(f"\r{line}", end="\n" if done == total else "", file=sys.stderr)
