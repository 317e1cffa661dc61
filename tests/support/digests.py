"""A digest of how a file is read by a user who accepts every proposal.

tests/formats/readings.json pins one for each sample, under 'KIND FILE...' with paths from ../shared. To add a sample,
or to pin a reading that has been corrected:

    python -m tests.support.digests data samples/new.csv
"""

import hashlib
import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import mortality_core as mc
from tests.support.shared import shared

PINNED = Path(__file__).parents[1] / "formats" / "readings.json"
_MOST_QUESTIONS = 8


def _table_of_basis(basis):
    """Return the rates of those aged 65, 66 and so on, whose cohort shows any improvements and select rates."""
    return mc.life_table(basis, age=65, year=2025, cohort=True)[["population", "sex", "age", "qx"]]


def _table_of_curve(curve):
    return pd.DataFrame({"discount": curve.discount(np.arange(0.5, 100, 0.5))})


def _table_of_records(records):
    return mc.exposure_table(records)[["sex", "age", "deaths", "exposure"]]


def _table_of_book(book):
    law = mc.Basis.makeham(0.00022, 2.7e-6, 1.124)
    return mc.value_book(book, law, "2024-12-31", 0.03).policies()[["id", "value"]]


# For each kind of input, its reader and the table of what was read.
KINDS = {
    "data": (mc.read, mc.MortalityData.to_frame),
    "basis": (mc.read_basis, _table_of_basis),
    "records": (mc.read_records, _table_of_records),
    "book": (mc.read_book, _table_of_book),
    "curve": (mc.read_curve, _table_of_curve),
}


def _digest_of_column(column):
    """Return a hash of labels, or a sum of numbers whose weights change it if any of them moves to another row."""
    if not pd.api.types.is_numeric_dtype(column):
        return hashlib.sha256("\n".join(map(str, column)).encode()).hexdigest()[:12]
    weights = 2 + np.sin(np.arange(len(column)))
    return float(f"{np.nansum(column.to_numpy(dtype=float, na_value=np.nan) * weights):.12g}")


def digest(sample):
    """Return the options that were asked for, and either the digest of each column or that the files are refused."""
    kind, *names = sample.split()
    read, table_of = KINDS[kind]
    answers, asked = {}, []
    with warnings.catch_warnings(action="ignore", category=mc.MortalityWarning):
        for _ in range(_MOST_QUESTIONS):
            try:
                table = table_of(read(*map(shared, names), **answers))
            except mc.NeedsAnswer as question:
                answers[question.option] = question.proposal
                asked.append(question.option)
            except mc.DataError:
                return {"asked": " ".join(asked), "refused": True}
            else:
                columns = {name: _digest_of_column(table[name]) for name in table}
                return {"asked": " ".join(asked), "rows": len(table)} | columns
    raise AssertionError(f"The questions on {sample} go round in a circle: {asked}")


def pinned():
    return json.loads(PINNED.read_text(encoding="utf-8"))


def pin(digests):
    """Add or replace these digests. The file has a line for each sample, so that a change shows in a diff."""
    lines = [f"{json.dumps(sample)}: {json.dumps(found)}" for sample, found in sorted((pinned() | digests).items())]
    PINNED.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    named = " ".join(sys.argv[1:])
    pin({named: digest(named)})
