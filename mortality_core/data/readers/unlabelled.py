"""Questions about labels that a file lacks or writes in code, with the proposals that its values support."""

from typing import Any

import numpy as np

from mortality_core._util.arrays import Floats, known_mean, positive_log, ratio
from mortality_core._util.errors import DataError, listing
from mortality_core.data.readers import flags, measures, shapes, vocabulary
from mortality_core.data.readers.answers import SEX_COLUMNS, NeedsAnswer, ReadOptions, as_key
from mortality_core.data.readers.columns import Layout
from mortality_core.data.readers.fields import Field
from mortality_core.data.readers.labels import OLDEST_AGE
from mortality_core.data.readers.measures import Tables, column_scope
from mortality_core.data.readers.scales import plain_values


def ask_about_columns(tables: Tables, options: ReadOptions) -> None:
    """With no header at all, even a clear reading is shown before it is used."""
    headless = [fields for fields in tables if fields[0].layout.is_headless]
    if not headless or (len(headless) < len(tables) and len({fields[0].sheet.file for fields in tables}) == 1):
        return
    proposal: dict[str, str] = {}
    for fields in headless:
        measures.guess_from_values(fields)
        roles = dict(fields[0].layout.label_columns)
        used = [f for f in fields if f.measure in measures.USED] or [f for f in fields if shapes.is_rate(f)] or fields
        rates = [f for f in used if f.measure is None]
        sexes = _by_level({f: f.profile for f in rates}) if len(rates) == 3 else {}
        for f in fields:
            role = (f.measure or sexes.get(f) or "value").replace("headcount", "exposure") if f in used else "ignore"
            roles |= {head.position: "value" if "measure" in f.layout.down else role for head in f.heads}
        scope = column_scope(fields, tables)
        proposal |= {f"{scope}{position + 1}": role for position, role in sorted(roles.items())}
    raise NeedsAnswer(
        f"{headless[0][0].sheet.place}: it has no header. Which column is which?", "columns", options.columns | proposal
    )


def other_ages(layouts: list[Layout], options: ReadOptions) -> dict[str, str] | None:
    proposal = {
        f"{layout.table.keys[0]}!{position + 1}" if len(layouts) > 1 else str(position + 1): "age"
        for layout in layouts
        for position, role in layout.label_columns.items()
        if role == "age" and layout.has_rival_ages
    }
    return options.columns | proposal if proposal else None


def _by_level(profiles: dict[Any, Floats]) -> dict[Any, str]:
    """Men die the most and women the least; both together lie between."""
    logs = positive_log(np.array(list(profiles.values())))
    levels = known_mean(logs[:, np.isfinite(logs).all(0)], 1)
    order = [list(profiles)[n] for n in np.argsort(levels)]
    return dict(zip(order, ("female", "total", "male") if len(order) == 3 else ("female", "male"), strict=False))


def ask_about_sexes(tables: Tables, options: ReadOptions) -> None:
    """A column of sexes whose labels we do not know, such as 0 and 1."""
    fields = [f for own in tables for f in own]
    for f in fields:
        labels = f.labels["sex"].present()
        if not (strange := [text for text in labels if text not in (*SEX_COLUMNS, "")]):
            continue
        place = f.sheet.at(f.rows[f.labels["sex"].where(strange[0].__eq__).argmax()])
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
    """A rough rate at each adult age, or something that rises with it."""
    means = {}
    for f in fields:
        own = f.labels["sex"].where(sex.__eq__)
        ages = np.array([age.start if age else -1 for age in f.labels["age"].values])[f.labels["age"].codes]
        values = plain_values(f, options, [])
        own &= np.isfinite(values) & (ages >= 0)
        if own.any():
            counts = np.bincount(ages[own], minlength=OLDEST_AGE + 1)
            means[f.measure] = ratio(np.bincount(ages[own], values[own], minlength=len(counts)), counts)
    lives = next((means[measure] for measure in measures.AT_RISK if measure in means), None)
    if "deaths" in means and lives is not None:
        return ratio(means["deaths"], lives)
    rates = next((means[measure] for measure in ("q", "m") if measure in means), None)
    return rates if rates is not None else 1 / np.maximum(next(iter(means.values()), np.ones(OLDEST_AGE + 1)), 1e-9)


def ask_about_sex_codes(tables: Tables, options: ReadOptions) -> None:
    """Most offices code men as 1, but not all."""
    for fields in tables:
        texts = fields[0].layout.down.get("sex")
        codes = sorted(set(texts.values) & set(vocabulary.SEX_CODES)) if texts else []
        if len(codes) == 2 and not options.sexes:
            question = (
                f"{fields[0].sheet.place}: with {codes[0]} as male and {codes[1]} as female, men would die less "
                "than women. Which is which?"
            )
            raise NeedsAnswer(question, "sexes", {codes[0]: "female", codes[1]: "male"})
