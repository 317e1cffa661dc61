"""Columns that could each be the deaths, the exposure or the rates: actual and expected, by lives and by amounts.

None is left out with a mere note. Where the choice is open it is asked, and elsewhere there is a warning.
"""

import re

import numpy as np

from mortality_core._util.arrays import Floats
from mortality_core._util.errors import listing
from mortality_core._util.findings import FindingKind, Severity
from mortality_core.data.names import plain
from mortality_core.data.readers import flags
from mortality_core.data.readers.answers import NeedsAnswer, ReadOptions
from mortality_core.data.readers.cells import measure_words, vocabulary
from mortality_core.data.readers.layout.fields import Field
from mortality_core.data.readers.layout.roles import SCALES
from mortality_core.data.readers.meaning import shapes, witnesses
from mortality_core.data.readers.meaning.doubtful_rates import roles_of
from mortality_core.data.readers.meaning.measures import AT_RISK, USED, Tables, all_fields

_MOST_DECIMALS = 9
_FEWEST_DISTINCT = 5
# A column's rounded copy stands at most this far from it.
_REACH = 6

RIVAL_LEFT_OUT = FindingKind(
    "rival-left-out",
    Severity.CAUTION,
    "Reading",
    "A column or a population of deaths, exposures or rates is left out, though it could stand for one that is used.",
)
COUNTS_ARE_AMOUNTS = FindingKind(
    "counts-are-amounts", Severity.CAUTION, "Reading", "The only deaths or exposure seem to be amounts, and not lives."
)


def settle_rivals(tables: Tables, options: ReadOptions, notes: list[str]) -> None:
    """Ignore the rounded copies of columns, ask which counts are meant, and warn of the rivals that stay unused."""
    roles: dict[Field, str] = {}
    for fields in tables:
        _ignore_rounded_copies(fields, notes)
        for sex in dict.fromkeys(field.sex for field in fields):
            roles |= _choice_of_counts([field for field in fields if field.sex == sex])
    in_columns = {field: role for field, role in roles.items() if "measure" not in field.layout.down}
    if in_columns:
        used = [field for field, role in in_columns.items() if role != "ignore"]
        question = (
            f"{used[0].sheet.place}: several columns could be the deaths or the exposure: {_titles(list(in_columns))}. "
            f"Which count the lives that were observed? The likeliest are {_titles(used)}."
        )
        raise NeedsAnswer(question, "columns", options.columns | roles_of(in_columns, tables))
    # Rows of indicators have no answer of their own.
    for field, role in roles.items():
        field.measure = role
    unused = [field for field, role in roles.items() if role == "ignore"]
    unused += [field for fields in tables for field in fields if _is_unnamed(field) and _is_rival(field, fields)]
    if unused:
        beside = [field for field in all_fields(tables) if field.measure in USED and field.layout is unused[0].layout]
        warning = f"{unused[0].sheet.file}: {_titles(unused)} could stand for {_titles(beside)}, but are left out. "
        notes.append(RIVAL_LEFT_OUT.found(warning, "To use or ignore them, correct ", flags.COLUMNS, "."))
    _warn_of_amounts(tables, notes)
    for field in unused:
        field.measure = "ignore"


def _warn_of_amounts(tables: Tables, notes: list[str]) -> None:
    counts = [field for field in all_fields(tables) if field.measure in AT_RISK | {"deaths"}]
    amounts = list(filter(_is_by_amounts, counts))
    if amounts:
        warning = f"{amounts[0].sheet.file}: {_titles(amounts)} seem to be amounts, but are taken as numbers of lives. "
        notes.append(COUNTS_ARE_AMOUNTS.found(warning, "Check that deaths and exposure are counted alike."))


def _titles(fields: list[Field]) -> str:
    return listing(dict.fromkeys(f"'{field.title}'" for field in fields), 6)


def _is_unnamed(field: Field) -> bool:
    return field.measure is None and len(shapes.known(field)) > 0


def _ignore_rounded_copies(fields: list[Field], notes: list[str]) -> None:
    for at, field in enumerate(fields):
        if field.heads[0].measure or not (field.measure in USED or _is_unnamed(field)):
            continue
        for exact in fields[max(at - _REACH, 0) : at + _REACH + 1]:
            is_alike = exact.measure in USED and field.measure in (None, exact.measure) and exact.sex == field.sex
            if is_alike and exact is not field and _is_rounded_copy(field, exact):
                field.measure = "ignore"
                notes.append(f"{field.sheet.file}: '{field.title}' is '{exact.title}' rounded, and is left out.")
                break


def _is_rounded_copy(field: Field, exact: Field) -> bool:
    """Tell whether each value is the other field's, with fewer digits and perhaps at another power of ten."""
    is_known = np.isfinite(field.sample)
    shown = field.sample[is_known]
    if len(np.unique(shown)) < _FEWEST_DISTINCT:
        return False
    for per in [field.per or 1] if field.measure else SCALES:
        gaps = np.abs(exact.sample[is_known] * per / (exact.per or 1) - shown)
        has_more_digits = (gaps > 1e-9 * np.abs(shown)).any()
        if has_more_digits and (gaps < 0.5).all() and (gaps <= 0.501 * _last_digit(shown)).all():
            return True
    return False


def _last_digit(values: Floats) -> Floats:
    """Return the worth of each value's last decimal."""
    units = 10.0 ** -np.arange(_MOST_DECIMALS + 1)
    is_multiple = np.abs(values[:, None] / units - np.round(values[:, None] / units)) < 1e-6
    return np.where(is_multiple.any(1), units[is_multiple.argmax(1)], 0.0)


def _is_rival(unnamed: Field, fields: list[Field]) -> bool:
    """Tell whether an unnamed field could take the place of the deaths, the lives or the rates beside it."""
    near = witnesses.neighbours(unnamed, fields)
    rates = [field for field in near if field.measure in ("q", "m")]
    if rates:
        is_their_m = any(witnesses.q_beside_m(field, unnamed, field.per or 1) for field in rates)
        is_like_them = shapes.is_small(unnamed) or any(
            shapes.misfit(unnamed, "m", field.per or 1) == 0 for field in rates
        )
        return is_like_them and shapes.is_rate(unnamed, 1000) and not is_their_m
    return _may_be_deaths(unnamed, near) or _may_be_lives(unnamed, near)


def _may_be_deaths(field: Field, others: list[Field]) -> bool:
    return any(lives.measure in AT_RISK and shapes.are_deaths_and_lives(field, lives) for lives in others)


def _may_be_lives(field: Field, others: list[Field]) -> bool:
    return any(deaths.measure == "deaths" and shapes.are_deaths_and_lives(deaths, field) for deaths in others)


def _choice_of_counts(fields: list[Field]) -> dict[Field, str]:
    """Return the roles that leave only one sex's observed counts of lives, or none if there is nothing to choose."""
    deaths = [field for field in fields if field.measure == "deaths"]
    lives = [field for field in fields if field.measure in AT_RISK]
    if not deaths or not lives:
        return {}
    # A header or an answer goes before a column that has neither.
    unnamed = [] if any(field.measure in ("q", "m") for field in fields) else list(filter(_is_unnamed, fields))
    if not any(map(_is_vouched_for, deaths)):
        deaths += [field for field in unnamed if _may_be_deaths(field, lives)]
    if not any(map(_is_vouched_for, lives)):
        lives += [field for field in unnamed if field not in deaths and _may_be_lives(field, fields)]

    kept_deaths, kept_lives = _without_amounts(deaths), _without_amounts(lives)
    if len(kept_deaths) > len(kept_lives):
        # Observed deaths are whole numbers, and expected ones are not.
        kept_deaths = [field for field in kept_deaths if field.heads[0].measure or _is_counted(field)] or kept_deaths
        kept_deaths = [field for field in kept_deaths if field.measure] or kept_deaths[:1]
    if len(kept_deaths) == 1 and _are_alternatives(kept_lives):
        kept_lives = [max(kept_lives, key=_rank_as_exposure)]
    if len(kept_deaths) + len(kept_lives) == len(deaths) + len(lives):
        return {}
    roles = dict.fromkeys([*deaths, *lives], "ignore") | dict.fromkeys(kept_deaths, "deaths")
    return roles | {field: field.measure or "exposure" for field in kept_lives}


def _is_by_amounts(field: Field) -> bool:
    text = " ".join(field.words)
    return bool(re.search("[£$€]", text) or measure_words.AMOUNTS.search(plain(text))) and not field.heads[0].measure


def _without_amounts(fields: list[Field]) -> list[Field]:
    return [field for field in fields if not _is_by_amounts(field)] or fields


def _is_vouched_for(field: Field) -> bool:
    is_named = any(map(vocabulary.measure_in, field.words)) or field.context.measure == field.measure
    return bool(field.heads[0].measure or (is_named and not _is_by_amounts(field)))


def _is_counted(field: Field) -> bool:
    values = shapes.known(field)
    return bool((values == np.round(values)).all())


def _are_alternatives(lives: list[Field]) -> bool:
    """Tell whether these are lives of one kind in the same years, of which the user has named at most one."""
    kinds = {(field.measure or "exposure", *field.labels["period"].present()) for field in lives}
    return len(kinds) == 1 and sum(bool(field.heads[0].measure) for field in lives) < 2


def _rank_as_exposure(field: Field) -> tuple[bool, ...]:
    """Return a key that is highest for years lived, which are seldom whole numbers."""
    says_exposure = vocabulary.measure_in(field.title) == "exposure"
    is_central = bool(measure_words.MID_YEAR.search(plain(field.title)))
    return bool(field.heads[0].measure), is_central, says_exposure, not _is_counted(field)
