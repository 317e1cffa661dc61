"""The sums of counts that are given in parts, such as months and causes of death.

Deaths add up. A year's exposure that is repeated beside each part counts once, and a part's own exposure adds up.
A part's label is its part of the year, its other part, or both, as in 'month 3 | cancer'.
"""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats, Ints, ratio
from mortality_core._util.errors import listing
from mortality_core._util.findings import FindingKind, Severity
from mortality_core.data.names import plain
from mortality_core.data.readers import flags
from mortality_core.data.readers.cells import vocabulary
from mortality_core.data.readers.cells.year_parts import IN_A_YEAR, TRIANGLE
from mortality_core.data.readers.meaning import human, shapes
from mortality_core.data.sums import sums_among

# The months of one year differ less than this in their days and in their lives.
NEARLY_EQUAL = 1.2
# Where parts have more deaths than this, one that has no row is missing, and not a part with no deaths.
_NEVER_NONE = 10
_OF_A_YEAR = re.compile(rf"({'|'.join(IN_A_YEAR)}) ([^|]*?)(?: \| (.*))?")
_COMPARED_CELLS = 397
_FEWEST_CHAPTERS, _MOST_CAUSES = 10, 150
_ICD_CODE = re.compile(r"(?<![A-Za-z])[A-Z]\d\d(?!\d)")
_OF_WHICH = re.compile(r"(of which|dont|davon|darunter|di cui|de (los|las) cuales|waarvan|varav)\b")
A_CAUSE = re.compile(
    r"\b(cancers?|neoplas\w+|neubildungen|tumou?r\w*|tumeurs|circulat\w+|kreislauf\w*|cardiovas\w+|heart diseases?|"
    r"respirator\w+|suicid\w+|external causes|[a-z]\d\d [a-z]\d\d)\b"
)

PARTS_ADDED = FindingKind(
    "parts-added", Severity.NOTE, "Reading", "Deaths are given by month, week, cause or the like, and are added up."
)
PARTS_MISSING = FindingKind(
    "parts-missing",
    Severity.CAUTION,
    "Reading",
    "Deaths are given in parts, and some are lacking, as in a year that is not over.",
)
CAUSES_UNSURE = FindingKind(
    "causes-unsure", Severity.CAUTION, "Reading", "The deaths are those of causes that may overlap, or may not be all."
)
EXPOSURE_OF_PARTS_UNSURE = FindingKind(
    "exposure-of-parts-unsure",
    Severity.CAUTION,
    "Reading",
    "The exposure beside a quarter's deaths may be that quarter's own, or the whole year's.",
)


class Parts(NamedTuple):
    """One measure's values, each with its cell in the flattened data and its part. `titles` are their headers."""

    cells: Ints
    parts: Ints
    labels: list[str]
    values: Floats
    titles: set[str]


def added_up(
    given: dict[str, Parts], shape: tuple[int, int, int], years: list[int], middles: Floats, notes: list[str]
) -> dict[str, Floats]:
    """Return the deaths, and each kind of lives that is given, for whole years."""
    frames = {measure: _frame(parts) for measure, parts in given.items()}
    if frames["deaths"].empty:
        return {measure: np.full(shape, np.nan) for measure in given}
    deaths, part_count, share = _deaths(frames.pop("deaths"), shape, years, notes)
    arrays = {"deaths": deaths}
    for measure, frame in frames.items():
        is_headcount = "headcount" in map(vocabulary.measure_in, given[measure].titles) or measure != "exposure"
        arrays[measure] = _lives(frame, deaths, part_count, share, middles, is_headcount, notes)
    return arrays


def _frame(given: Parts) -> pd.DataFrame:
    """Return the values with their `kind` of part of the year, its label `when`, and their other part `what`."""
    matches = [_OF_A_YEAR.fullmatch(label) for label in given.labels]
    labels = pd.DataFrame(
        [match.groups("") if match else ("", "", label) for match, label in zip(matches, given.labels, strict=True)],
        columns=["kind", "when", "what"],
        dtype="category",
    )
    return labels.take(given.parts).reset_index(drop=True).assign(cell=given.cells, value=given.values)


def _is_whole(label: str) -> bool:
    return bool(vocabulary.WHOLE.fullmatch(plain(label)))


def _unless_whole(frame: pd.DataFrame, column: str, wholes: list[str], keys: list[str]) -> pd.DataFrame:
    """Return the rows without the parts of those cells that are also given whole."""
    is_whole = frame[column].isin(wholes)
    if is_whole.all() or not is_whole.any():
        return frame
    has_whole = is_whole.groupby([frame[key] for key in keys], observed=True).transform("any")
    return frame[is_whole | ~has_whole]


def _without_inner_parts(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the deaths without the parts that lie within others, by the word 'total' or by their sums."""
    labels = list(frame["what"].cat.categories)
    frame = _unless_whole(frame, "what", ["", *filter(_is_whole, labels)], ["cell", "when"])
    sums = np.zeros((len(labels), 1, _COMPARED_CELLS))
    np.add.at(sums, (frame["what"].cat.codes, 0, frame["cell"] % _COMPARED_CELLS), frame["value"])
    inner = [labels[part] for parts in sums_among(sums).values() for part in parts]
    return frame[~frame["what"].isin(inner)]


def _as_array(by_cell: pd.Series, shape: tuple[int, ...]) -> Floats:
    values = np.full(int(np.prod(shape)), np.nan)
    values[by_cell.index] = by_cell
    return values.reshape(shape)


def _deaths(
    frame: pd.DataFrame, shape: tuple[int, int, int], years: list[int], notes: list[str]
) -> tuple[Floats, Floats, Floats]:
    """Return the summed deaths; and for each year the number of its parts, and the share of it that they cover."""
    frame = frame[~frame["when"].isin(list(filter(_is_whole, frame["when"].cat.categories)))]
    frame = _without_inner_parts(_unless_whole(frame, "when", [""], ["cell"]))
    deaths = _as_array(frame.groupby("cell")["value"].sum(), shape)
    others = [label for label in frame["what"].unique() if label]
    if others:
        reading = (
            f"The deaths are the sum of {listing(map(repr, others), 6)}. Check that all are there, and none twice. "
        )
        notes.append(PARTS_ADDED.found(reading, "The role 'population' in ", flags.COLUMNS, " keeps them apart."))
        _warn_of_causes(others, notes)
    timed = frame[frame["when"].isin([label for label in frame["when"].cat.categories if label.isdecimal()])]
    if timed.empty:
        _note_years_with_fewer(frame, shape, years, notes)
        if all(map(str.isdecimal, others)) and 4 < len(others) < IN_A_YEAR["week"]:
            note = f"The deaths have {len(others)} numbered parts. If they are months or weeks, the year is not whole."
            notes.append(PARTS_MISSING.found(note, " Head their column 'month' or 'week'."))
        return deaths, np.ones(len(years)), np.ones(len(years))

    kind = timed["kind"].iloc[0]
    notes.append(PARTS_ADDED.found(f"The deaths of each year's {kind}s are added up."))
    when, schedule = timed["when"].cat.codes, timed["cell"] // shape[2]
    in_year = _as_array(when.groupby(schedule % shape[1]).nunique(), (len(years),))
    in_schedule = _as_array(when.groupby(schedule).nunique(), (*shape[:2], 1))
    in_cell = _as_array(when.groupby(timed["cell"]).nunique(), shape)
    # A 53rd week comes in some years and places only.
    expected = np.minimum(in_year, IN_A_YEAR[kind])[:, None]
    has_gap = (in_cell < expected) & (deaths > _NEVER_NONE * in_cell)
    has_gap |= (in_schedule < expected) & (np.nansum(deaths, 2, keepdims=True) > _NEVER_NONE * in_schedule)
    if has_gap.any():
        gap_years = np.array(years)[has_gap.any((0, 2))].tolist()
        note = f"{has_gap.sum():,} cells in {listing(gap_years, 4)} lack a {kind} that others have, and are left out."
        notes.append(PARTS_MISSING.found(note, years=gap_years))
        deaths[has_gap] = np.nan

    share = np.minimum(np.nan_to_num(in_year / IN_A_YEAR[kind], nan=1.0), 1)
    is_short = share < 1
    if is_short.any():
        short_years = np.array(years)[is_short].tolist()
        counts = listing(
            (f"{year} has {count:.0f}" for year, count in zip(short_years, in_year[is_short], strict=True)), 4
        )
        if np.isfinite(deaths[:, ~is_short]).any():
            deaths[:, is_short] = np.nan
            outcome = "Such a year is left out."
        else:
            outcome = "The rates are those of that part of the year alone, with its season."
        notes.append(
            PARTS_MISSING.found(f"Of a year's {IN_A_YEAR[kind]} {kind}s, {counts}. {outcome}", years=short_years)
        )
    return deaths, np.nan_to_num(in_year, nan=1.0), share


def _warn_of_causes(labels: list[str], notes: list[str]) -> None:
    """Warn of a cause that lies within another by its codes or its words, and of a few causes with no remainder."""
    inner = [label for label in labels[:_MOST_CAUSES] if _is_within_another(label, labels[:_MOST_CAUSES])]
    if inner:
        warning = f"The deaths of {listing(map(repr, inner), 4)} seem to be among another cause's too, and count twice."
        notes.append(CAUSES_UNSURE.found(warning, " Remove them, or add the total of all causes."))
    words = plain(" ".join(labels))
    is_whole = re.search(vocabulary.OTHER, words) or any(map(_is_whole, labels)) or len(labels) >= _FEWEST_CHAPTERS
    if A_CAUSE.search(words) and not is_whole:
        notes.append(CAUSES_UNSURE.found("The causes have no total and no 'other', so their sum may lack some deaths."))


def _is_within_another(label: str, labels: list[str]) -> bool:
    words = set(plain(label).split())
    if _OF_WHICH.match(plain(label)):
        return True
    if re.search(vocabulary.OTHER, plain(label)):
        return False
    for other in labels:
        own, theirs = _ICD_CODE.findall(label), _ICD_CODE.findall(other)
        if own and theirs:
            is_within = own != theirs and len(theirs) == 2 and theirs[0] <= own[0] and own[-1] <= theirs[1]
        else:
            is_within = len(other) > 4 and set(plain(other).split()) < words
        if is_within:
            return True
    return False


def _note_years_with_fewer(frame: pd.DataFrame, shape: tuple[int, ...], years: list[int], notes: list[str]) -> None:
    """Warn of a last year with fewer parts than the one before, since they may be months in an unknown language."""
    counts = frame["what"].cat.codes.groupby(frame["cell"] // shape[2] % shape[1]).nunique()
    if len(counts) > 1 and counts.iloc[-1] < counts.iloc[-2]:
        year = years[counts.index[-1]]
        note = f"The deaths of {year} have {counts.iloc[-1]} parts, and those before {counts.iloc[-2]}. Are they whole?"
        notes.append(PARTS_MISSING.found(note, years=[year]))


def _lives(
    frame: pd.DataFrame,
    deaths: Floats,
    part_count: Floats,
    share: Floats,
    middles: Floats,
    is_headcount: bool,
    notes: list[str],
) -> Floats:
    """Return the lives that go with the summed deaths. Their level shows whether each part has its own."""
    for column, keys in (("when", ["cell"]), ("what", ["cell", "when"])):
        frame = _unless_whole(frame, column, ["", *filter(_is_whole, frame[column].cat.categories)], keys)
    by_time = frame.groupby(["cell", "when"], observed=True)["value"].agg(["min", "max", "mean", "sum"])
    # The two triangles of a year and age have nearly the same exposure, yet each has its own.
    are_triangles = any(TRIANGLE in label for label in frame["what"].cat.categories)
    is_repeated = not (by_time["max"] / by_time["min"]).median() > (1 if are_triangles else NEARLY_EQUAL)
    by_cell = by_time["mean" if is_repeated else "sum"].groupby("cell")
    lives = _as_array(by_cell.mean(), deaths.shape)
    once = lives * share[:, None]
    if frame.groupby("cell").size().max() == 1 or not is_repeated and by_cell.size().max() == 1:
        return once
    is_timed = by_cell.size().max() > 1
    summed = lives * part_count[:, None] if is_timed else _as_array(by_time["sum"].droplevel("when"), deaths.shape)

    def pooled_rates(exposure: Floats) -> Floats:
        known = np.isfinite(deaths + exposure)
        return ratio(np.where(known, deaths, 0).sum((0, 1)), np.where(known, exposure, 0).sum((0, 1)))

    as_once, as_summed = pooled_rates(once), pooled_rates(summed)
    fits_once, fits_summed = (human.misfit(m, middles) < shapes.FITS for m in (as_once, as_summed))
    is_open = is_timed and not is_headcount and fits_once == fits_summed
    is_own = human.oddness(as_summed, middles) < human.oddness(as_once, middles) if is_open else fits_summed > fits_once
    reading = "each part's own, and is added up" if is_own else "the whole year's, and counts once"
    if is_open:
        note = f"The exposure is read as {reading}, as the rates are then likelier. Check their level."
        notes.append(EXPOSURE_OF_PARTS_UNSURE.found(note))
    else:
        notes.append(PARTS_ADDED.found(f"The exposure is {reading}."))
    return summed if is_own else once
