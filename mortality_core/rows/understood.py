"""What a reading settled, asked or not, in the form of answers. A page shows it, so that all of it can be changed."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from mortality_core.rows.columns import Column, Listing
from mortality_core.rows.roles import Roles


def understood_in(roles: Mapping[Listing, Roles]) -> dict[str, Any]:
    """Return the statuses, sexes, order of dates, decimal mark and sheets of the columns that have been read.

    Given as answers, they give the same reading. So an order or a mark is left out if the columns differ in it.
    """
    columns = _in_use(roles)
    understood: dict[str, Any] = {"statuses": {}, "sexes": {}}
    for column in columns:
        for option, meanings in understood.items():
            meanings.update(column.understood.get(option, {}))
    for option in ("dates", "decimal"):
        found = {column.understood[option] for column in columns if option in column.understood}
        if len(found) == 1:
            understood[option] = found.pop()
    sheets = [table.sheet.name for table in roles if table.sheet and table.sheet.name]
    if sheets:
        understood["sheets"] = list(dict.fromkeys(sheets))
    return understood


def rows_by_label(roles: Mapping[Listing, Roles], option: str) -> dict[str, int]:
    """Return the number of rows that have each label of the 'statuses', or of the 'sexes'."""
    counts: Counter[str] = Counter()
    for column in _in_use(roles):
        counts.update({label: column.label_counts[label] for label in column.understood.get(option, {})})
    return dict(counts)


def _in_use(roles: Mapping[Listing, Roles]) -> list[Column]:
    return [column for table in roles.values() for column, role in table.items() if role not in ("group", "ignore")]
