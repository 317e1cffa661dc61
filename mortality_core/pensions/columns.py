"""A book's columns as arrays, and its rows as a message may name them."""

import numpy as np

from mortality_core._util.arrays import Bools, Floats
from mortality_core._util.errors import listing
from mortality_core.pensions.book import TRANCHE_COLUMN, Policies


def numbers_of(policies: Policies, name: str) -> Floats:
    """Return a column of numbers, or its usual value for every policy."""
    return policies.column(name).to_numpy(dtype=float)


def says(policies: Policies, name: str, word: str) -> Bools:
    """Mark the policies that have this word in this column."""
    return (policies.column(name) == word).to_numpy()


def tranches_of(policies: Policies) -> tuple[Floats, Floats]:
    """Return the yearly amounts and their increases, over (policy, tranche). The first is what the others leave."""
    rows = policies.rows
    names = [name for name in rows if TRANCHE_COLUMN.fullmatch(name) and name.startswith("amount")]
    further = rows[names].fillna(0).to_numpy(dtype=float)
    increases = rows.reindex(columns=[name.replace("amount", "indexation") for name in names]).fillna(0)
    rest = numbers_of(policies, "amount") - further.sum(axis=1)
    amounts = np.column_stack([np.maximum(rest, 0), further])
    return amounts, np.column_stack([numbers_of(policies, "indexation"), increases.to_numpy(dtype=float)])


def rows_named(policies: Policies, chosen: Bools) -> str:
    """Name some policies by their rows alone, as 'rows 2, 7', with their files if the book has several."""
    has_several_files = policies.rows["file"].nunique() > 1
    places = []
    for file, rows in policies.rows.loc[chosen, ["file", "row"]].groupby("file", sort=False, observed=True)["row"]:
        place = f"{file}, " if has_several_files else ""
        noun = "rows" if len(rows) > 1 else "row"
        places.append(f"{place}{noun} {listing(rows.tolist(), 6)}")
    return "; ".join(places)
