"""Questions about the columns of a table with no header, with the proposals that its values support."""

from mortality_core._util.arrays import positive_log
from mortality_core.data.readers.answers import NeedsAnswer, ReadOptions
from mortality_core.data.readers.layout.columns import Layout
from mortality_core.data.readers.layout.fields import Field
from mortality_core.data.readers.meaning import measures, shapes
from mortality_core.data.readers.meaning.measures import Tables, column_scope
from mortality_core.data.readers.naming.levels import sexes_by_level


def ask_about_columns(tables: Tables, options: ReadOptions) -> None:
    """Ask which column is which in a table with no header, where even a clear reading is shown before it is used."""
    headless = [fields for fields in tables if fields[0].layout.is_headless]
    if not headless or (len(headless) < len(tables) and len({fields[0].sheet.file for fields in tables}) == 1):
        return
    proposal: dict[str, str] = {}
    for fields in headless:
        roles = _likely_roles(fields)
        scope = column_scope(fields, tables)
        proposal |= {f"{scope}{position + 1}": role for position, role in sorted(roles.items())}
    raise NeedsAnswer(
        f"{headless[0][0].sheet.place}: it has no header. Which column is which?", "columns", options.columns | proposal
    )


def _likely_roles(fields: list[Field]) -> dict[int, str]:
    """Return the role of each column of a table, by position, as its values alone suggest."""
    measures.guess_from_values(fields)
    layout = fields[0].layout
    used = [field for field in fields if field.measure in measures.USED]
    if not used:
        used = [field for field in fields if shapes.is_rate(field)] or fields
    rates = [field for field in used if field.measure is None]
    sexes = sexes_by_level({field: positive_log(field.profile) for field in rates}) if len(rates) == 3 else {}
    roles = dict(layout.label_columns)
    for field in fields:
        if "measure" in layout.down:
            role = "value"
        elif field not in used:
            role = "ignore"
        elif field.measure == "headcount":
            role = "exposure"
        else:
            role = field.measure or sexes.get(field) or "value"
        roles |= {head.position: role for head in field.heads}
    return roles


def other_ages(layouts: list[Layout], options: ReadOptions) -> dict[str, str] | None:
    """Return the answer that names these layouts' columns of ages, where another column was their rival."""
    proposal = {
        f"{layout.table.keys[0]}!{position + 1}" if len(layouts) > 1 else str(position + 1): "age"
        for layout in layouts
        for position, role in layout.label_columns.items()
        if role == "age" and layout.has_rival_ages
    }
    return options.columns | proposal if proposal else None
