"""Printing results."""

import json
import sys
from typing import Any

import pandas as pd

from mortality_core.exports.csv_file import csv_text
from mortality_core.forecasting.forecast import Forecast
from mortality_core.plots.card import cell_text
from mortality_core.results.parts import kept_shock
from mortality_core.study import Study
from mortality_service.cli.commands import tell


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows at full precision, with None for a missing value."""
    return [
        {name: None if pd.isna(value) else value for name, value in row.items()} for row in frame.to_dict("records")
    ]


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def print_csv(frame: pd.DataFrame) -> None:
    """Always UTF-8, whatever the console's encoding."""
    sys.stdout.flush()
    sys.stdout.buffer.write(csv_text(frame).encode())
    sys.stdout.buffer.flush()


def print_table(frame: pd.DataFrame, most_rows: int = 60) -> None:
    print(frame.head(most_rows).astype(object).map(cell_text).to_string(index=False))
    if len(frame) > most_rows:
        print(f"... and {len(frame) - most_rows:,} more rows; --csv prints them all.")


def tell_about(forecast: Forecast, study: Study, table_notes: list[str] | None = None) -> None:
    """A table's notes have the warnings of the forecast as far as the table needed it."""
    others = [note for note in forecast.notes if note not in forecast.warnings]
    tell(*filter(None, [forecast.explanation]), *(forecast.warnings if table_notes is None else table_notes), *others)
    if shock := kept_shock(study, forecast.data):
        tell(f"{shock.warning} To leave it out: --exclude-years {','.join(map(str, shock.years))}")


def show_progress(stage: str, done: int, total: int) -> None:
    if sys.stderr.isatty():
        print(f"\r{stage}: {done} of {total}\033[K", end="\n" * (done == total), file=sys.stderr)
