"""The reader of the facts that releases 1.0 and 1.1 stored, in formats 1 and 2.

Those releases stored bare sentences, and kept some facts only in a table's column. This module gives each its field in
today's facts. The sentences that it looks for are frozen, like those of `_util.old_messages`.
"""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from mortality_core._util.findings import Finding
from mortality_core._util.old_messages import old_shock_warning
from mortality_core._util.stored_messages import restored, restored_notes, restored_warnings

Tables = Mapping[str, pd.DataFrame]

_TEXTS = ("error", "explanation", "no_record", "basis", "earlier")
_ON_THE_MEMBER = re.compile(r"This is the fit of its heaviest member|, and this is its fit\.$")
_ON_THE_WORLD = "western countries"
_WALK_WITH_DRIFT = "random walk with drift"


def fields_of_old_part(name: str, old: Mapping[str, Any], tables: Tables) -> dict[str, Any]:
    """Return the fields of today's facts for a part that was stored in format 1 or 2."""
    fields = dict(old) | _warnings_and_notes(old)
    fields |= {key: restored(old[key]) for key in _TEXTS if key in old}
    if "error" in old:
        return fields
    if "stamp" in old:
        fields["stamps"] = restored_notes(re.split(r"(?<=\.) ", old["stamp"]))
    if "left_out" in old:
        # Release 1.1 set apart only the years that it left out.
        fields.setdefault("set_apart", old["left_out"])
    match name:
        case "fit":
            fields["explanation"] = next((note for note in fields["notes"][:1] if _ON_THE_MEMBER.search(note)), "")
        case "forecast" | "tables" | "summary":
            fields["long_term_uses_world"] = _ON_THE_WORLD in old.get("explanation", "")
            processes = [process for (process,) in _filled_rows(tables, "indices", "process")]
            if any(process.startswith(_WALK_WITH_DRIFT) for process in processes):
                fields["has_a_walk_with_drift"] = True
        case "validation":
            fields |= _of_a_contest(tables)
        case "portfolio":
            fields["conclusions"] = [restored(text) for text in old["findings"]]
        case "pension":
            fields["bases"] = _bases(tables)
        case "book":
            small_cells = restored_notes([old.get("small_cells", "")])
            fields |= {"bases": _bases(tables), "small_cells": small_cells[0] if small_cells else None}
    return fields


def _warnings_and_notes(old: Mapping[str, Any]) -> dict[str, Any]:
    """Return the warnings, the notes and the shock. A warning that stands among the notes is the same finding there."""
    fields: dict[str, Any] = {}
    by_old_text: dict[str, Finding] = {str(warning): warning for warning in restored_warnings(old.get("warnings", []))}
    if "shock" in old:
        # Release 1.0 kept a shock's warning apart from the others, and its size apart from the warning.
        shock = old["shock"]
        text = shock["warning"]
        by_old_text[text] = old_shock_warning(shock)
        fields["shock"] = shock | {"warning": by_old_text[text]}
    if by_old_text or "warnings" in old:
        fields["warnings"] = list(by_old_text.values())
    fields["notes"] = [by_old_text.get(note, note) for note in restored_notes(old["notes"])]
    return fields


def _filled_rows(tables: Tables, table: str, *columns: str) -> list[tuple[Any, ...]]:
    """Return these columns of the rows whose last one is not empty. A table without that column has no such rows."""
    rows = tables.get(table)
    if rows is None or columns[-1] not in rows:
        return []
    filled = rows.loc[rows[columns[-1]].fillna("") != "", list(columns)]
    return list(filled.drop_duplicates().itertuples(index=False, name=None))


def _of_a_contest(tables: Tables) -> dict[str, Any]:
    ranking_warnings: dict[str, dict[str, list[Finding]]] = {}
    for scale, measure, text in _filled_rows(tables, "league", "scale", "measure", "warning"):
        ranking_warnings.setdefault(scale, {})[measure] = restored_warnings([text])
    failures: dict[str, dict[int, str]] = {}
    for model, fold, text in _filled_rows(tables, "folds", "model", "fold", "failure"):
        failures.setdefault(model, {})[int(fold)] = restored(text)
    return {
        "ranking_warnings": ranking_warnings,
        "failures": failures,
        "statuses": _statuses(tables, "league"),
        "criteria_statuses": _statuses(tables, "criteria"),
    }


def _statuses(tables: Tables, table: str) -> dict[str, str]:
    return {model: restored(text) for model, text in _filled_rows(tables, table, "model", "status")}


def _bases(tables: Tables) -> list[dict[str, Any]]:
    rows = tables["bases"].to_dict("records")
    return [{"name": restored(row["basis"]), "doubts": restored_warnings([row.get("warning", "")])} for row in rows]
