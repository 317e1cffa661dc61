"""Questions about labels that a file lacks or writes in code, with the proposals that its values support."""

from typing import Any

import numpy as np

from mortality_core._util.arrays import Floats, known_mean, positive_log, ratio
from mortality_core._util.errors import DataError, listing
from mortality_core.data.readers import flags, measures, shapes, vocabulary
from mortality_core.data.readers.answers import NeedsAnswer, ReadOptions, as_key
from mortality_core.data.readers.columns import Layout
from mortality_core.data.readers.fields import Field
from mortality_core.data.readers.labels import OLDEST_AGE
from mortality_core.data.readers.measures import Tables, column_scope
from mortality_core.data.readers.roles import SEX_COLUMNS
from mortality_core.data.readers.scales import plain_values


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
    sexes = _by_level({field: field.profile for field in rates}) if len(rates) == 3 else {}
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


def _by_level(profiles: dict[Any, Floats]) -> dict[Any, str]:
    """Return the sex of each of two or three profiles: men die the most, women the least, and both lie between."""
    logs = positive_log(np.array(list(profiles.values())))
    levels = known_mean(logs[:, np.isfinite(logs).all(0)], 1)
    order = [list(profiles)[position] for position in np.argsort(levels)]
    return dict(zip(order, ("female", "total", "male") if len(order) == 3 else ("female", "male"), strict=False))


def ask_about_sexes(tables: Tables, options: ReadOptions) -> None:
    """Ask about a column of sexes whose labels the reader does not know, such as 0 and 1."""
    fields = measures.all_fields(tables)
    for field in fields:
        labels = field.labels["sex"].present()
        strange = [text for text in labels if text not in (*SEX_COLUMNS, "")]
        if not strange:
            continue
        place = field.sheet.at(field.rows[field.labels["sex"].equal_to(strange[0]).argmax()])
        if len(labels) not in (2, 3) or len(strange) < 2:
            raise DataError(
                f"{place}: '{strange[0][:40]}' cannot be read as a sex: write male, female or total, or say "
                "which it is with " + flags.SEXES + "."
            )
        ranked = _by_level({text: _rates_of(text, fields, options) for text in labels})
        question = (
            f"{place}: the sexes are written {listing(repr(text[:20]) for text in strange)}. Which is which? The "
            "proposal has men die the most."
        )
        raise NeedsAnswer(question, "sexes", options.sexes | {as_key(text): ranked[text] for text in sorted(strange)})


def _rates_of(sex: str, fields: list[Field], options: ReadOptions) -> np.ndarray:
    """Return a rough rate at each age for the sex with this label, or something that rises with it."""
    means = {}
    for field in fields:
        chosen = field.labels["sex"].equal_to(sex)
        ages = np.array([age.start if age else -1 for age in field.labels["age"].values])[field.labels["age"].codes]
        values = plain_values(field, options, [])
        chosen &= np.isfinite(values) & (ages >= 0)
        if chosen.any():
            counts = np.bincount(ages[chosen], minlength=OLDEST_AGE + 1)
            means[field.measure] = ratio(np.bincount(ages[chosen], values[chosen], minlength=len(counts)), counts)
    lives = next((means[measure] for measure in measures.AT_RISK if measure in means), None)
    if "deaths" in means and lives is not None:
        return ratio(means["deaths"], lives)
    for measure in ("q", "m"):
        if measure in means:
            return means[measure]
    # What is left, such as survivors, falls as mortality rises.
    survivors = next(iter(means.values()), np.ones(OLDEST_AGE + 1))
    return 1 / np.maximum(survivors, 1e-9)


def ask_about_sex_codes(tables: Tables, options: ReadOptions) -> None:
    """Ask whether the codes for the sexes are the other way round. Most offices code men as 1, but not all."""
    for fields in tables:
        texts = fields[0].layout.down.get("sex")
        codes = sorted(set(texts.values) & set(vocabulary.SEX_CODES)) if texts else []
        if len(codes) == 2 and not options.sexes:
            question = (
                f"{fields[0].sheet.place}: with {codes[0]} as male and {codes[1]} as female, men would die less "
                "than women. Which is which?"
            )
            raise NeedsAnswer(question, "sexes", {codes[0]: "female", codes[1]: "male"})
