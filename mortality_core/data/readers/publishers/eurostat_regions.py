"""The choice among a country's NUTS 2 codes, old and new, by which each territory is counted once."""

import numpy as np

from mortality_core._util.arrays import Floats, Ints, ratio
from mortality_core._util.errors import listing
from mortality_core._util.findings import Finding, FindingKind, Severity
from mortality_core.data import nuts
from mortality_core.data.readers.publishers.places import Place, found_in, spans

# With fewer years than this, new regions give way to the old ones, if those have more.
_ENOUGH_YEARS = 10
# Two codes are for one territory if their populations differ by less than this: in one year, and from one to the next.
_SAME_YEAR, _NEXT_YEAR = 0.01, 0.03
_FEWEST_YEARS = 5
# Shares by which the regions may exceed their country: unremarked, and without a warning.
_ROUNDING, _TOO_MANY = 0.0002, 0.01
_UNEXPLAINED = 0.1
_MANY_WITHOUT_REGION = 0.01

REGIONS_JOINED = FindingKind(
    "regions-joined", Severity.NOTE, "Reading", "A region's years under its old NUTS code are joined to its later ones."
)
REGIONS_LEFT_OUT = FindingKind(
    "regions-left-out",
    Severity.NOTE,
    "Reading",
    "NUTS codes are left out, since they cover the same ground as others, are no place, or have too few years by age.",
)
REGIONS_OVERLAP = FindingKind(
    "regions-overlap", Severity.CAUTION, "Reading", "The regions together have more people than their country."
)
MANY_WITHOUT_REGION = FindingKind(
    "many-without-region",
    Severity.CAUTION,
    "Reading",
    f"Over {_MANY_WITHOUT_REGION:.0%} of a year's deaths are in no region.",
)


def chosen_regions(nation: Place | None, regions: list[Place], years: Ints, notes: list[Finding]) -> list[Place]:
    """Return the regions to keep, and note what was joined and what was left out."""
    by_code = {region.code: region for region in regions if not nuts.is_no_place(region.code)}
    notes += _without_region(nation, [region for region in regions if region.code not in by_code], years)
    _join_recoded(by_code, years, notes)
    bare = [region for region in by_code.values() if not region.has_rates.any()]
    _leave_out(by_code, bare, "they have no deaths and population by age", notes)
    _choose_among_redrawn(by_code, years, notes)
    if nation:
        _leave_out_overlaps(nation, by_code, years, notes)
        if len(by_code) == 1 and next(iter(by_code)).endswith("00"):
            _leave_out(by_code, list(by_code.values()), f"that is the whole of {nation.name}", notes)
    return list(by_code.values())


def _leave_out(by_code: dict[str, Place], regions: list[Place], reason: str, notes: list[Finding]) -> None:
    for region in regions:
        del by_code[region.code]
    if regions:
        notes.append(REGIONS_LEFT_OUT.found(f"Left out, since {reason}: {_titles(regions)}."))


def _titles(regions: list[Place]) -> str:
    return listing((region.title for region in regions), 12)


def _without_region(nation: Place | None, no_places: list[Place], years: Ints) -> list[Finding]:
    """Return what there is to say of the deaths under the codes that are no place."""
    dead = np.zeros(len(years))
    for place in no_places:
        dead += np.fmax(np.nansum(place.deaths[..., :-1], axis=-1), place.deaths[..., -1]).sum(0)
    if not dead.any():
        return []
    codes = listing(place.code for place in no_places)
    note = f"Deaths in no region ({codes}) count for the country alone, in {spans(years[dead > 0])}."
    shares = ratio(dead, nation.dead, 0.0) if nation else np.zeros(len(years))
    many = years[shares > _MANY_WITHOUT_REGION]
    if not len(many):
        return [REGIONS_LEFT_OUT.found(note)]
    warning = f" They are up to {np.nanmax(shares):.1%} of all in {spans(many)}, so the regions' rates may be too low."
    return [MANY_WITHOUT_REGION.found(note, warning, years=many)]


def _join_recoded(by_code: dict[str, Place], years: Ints, notes: list[Finding]) -> None:
    """Fill each recoded region's missing years from its old code, if the populations bear out that they are one."""
    joined, repeated, unlike = [], [], []
    for old_code, new_code in nuts.RECODED.items():
        if old_code not in by_code or new_code not in by_code:
            continue
        old, new = by_code[old_code], by_code[new_code]
        if not _is_one_territory(old, new):
            unlike.append(old if new.has_rates.any() else new)
            continue
        had_rates = new.has_rates
        fill_from(new, old, years)
        gained = years[new.has_rates & ~had_rates]
        if len(gained):
            joined.append(f"{new.title} has {spans(gained)} from {old_code}")
            del by_code[old_code]
        else:
            repeated.append(old)
    if joined:
        notes.append(REGIONS_JOINED.found(f"Recoded regions with unchanged borders are joined: {listing(joined, 30)}."))
    _leave_out(by_code, repeated, "their new codes have the same years", notes)
    _leave_out(by_code, unlike, "their populations do not continue those under their other codes", notes)


def _is_one_territory(old: Place, new: Place) -> bool:
    for later, earlier, tolerance in (
        (new.people, old.people, _SAME_YEAR),
        (new.people[1:], old.people[:-1], _NEXT_YEAR),
    ):
        differences = np.abs(later / earlier - 1)
        if np.isfinite(differences).any():
            return bool(np.nanmax(differences) < tolerance)
    return False


def fill_from(place: Place, other: Place, years: Ints) -> None:
    """Give a place another's counts, with their flags, for the years in which it has none by age."""
    for measure in ("deaths", "population"):
        own, others = getattr(place, measure), getattr(other, measure)
        is_taken = ~(own[..., :-3] > 0).any(-1) & np.isfinite(others).any(-1)
        own[is_taken] = others[is_taken]
        taken_years = years[is_taken.any(0)]
        place.flags |= {flag for flag in other.flags if flag[0] == measure and flag[1] in taken_years}


def _choose_among_redrawn(by_code: dict[str, Place], years: Ints, notes: list[Finding]) -> None:
    """Keep one division of each territory that was divided anew. The two are never spliced."""
    for old_codes, new_codes in nuts.REDRAWN:
        old, new = ([by_code[code] for code in codes if code in by_code] for codes in (old_codes, new_codes))
        if not old or not new:
            continue
        old_years, new_years = _years_of(old, old_codes), _years_of(new, new_codes)
        kept, dropped = (new, old) if new_years >= min(old_years, _ENOUGH_YEARS) else (old, new)
        its_years = spans(years[np.any([region.has_rates for region in dropped], axis=0)])
        reason = f"their years {its_years} are for other borders on the same ground as {_titles(kept)}"
        _leave_out(by_code, dropped, reason, notes)


def _years_of(division: list[Place], codes: list[str]) -> int:
    """Count the years for which a division has all of its regions."""
    return int(np.all([region.has_rates for region in division], axis=0).sum()) if len(division) == len(codes) else 0


def _leave_out_overlaps(nation: Place, by_code: dict[str, Place], years: Ints, notes: list[Finding]) -> None:
    """Deal with changes that `nuts` does not list: they show as more people in the regions than in the country.

    Regions that are given up, or that end early, are left out if their people are just that excess.
    """

    def share_of(regions: list[Place]) -> Floats:
        return ratio(np.nansum([region.people for region in regions], axis=0), nation.people, 0.0)

    def end_of(region: Place) -> int:
        return int(np.flatnonzero(region.has_rates)[-1])

    regions = list(by_code.values())
    excess = share_of(regions) - 1 if regions else np.zeros(len(years))
    is_over = excess > _ROUNDING
    present = [region for region in regions if np.isfinite(region.people[is_over]).any()]
    given_up = [region for region in present if region.version]
    ended = [region for region in present if end_of(region) < max(map(end_of, regions))]
    for suspects in filter(None, ([region for region in ended if region.version], given_up, ended)):
        if np.median(np.abs(share_of(suspects)[is_over] / excess[is_over] - 1)) < _UNEXPLAINED:
            _leave_out(by_code, suspects, "they are earlier regions whose people are also in later ones", notes)
            break
    if by_code:
        too_many = {nation.name: years[share_of(list(by_code.values())) > 1 + _TOO_MANY]}
        after = "Some regions overlap, or the country's figure is of another revision. Do not add them up."
        notes += found_in(REGIONS_OVERLAP, too_many, "The regions have more people than the country in", after)


def without_short_regions(places: list[Place], notes: list[Finding]) -> list[Place]:
    """Return the places without the regions that have too few years to be fitted beside the others."""
    by_code = {place.code: place for place in places}
    regions = [place for place in places if place.code not in nuts.COUNTRIES]
    is_long_series = max(place.has_rates.sum() for place in regions or places) >= _ENOUGH_YEARS
    short = [region for region in regions if region.has_rates.sum() < _FEWEST_YEARS and is_long_series]
    _leave_out(by_code, short, f"they have under {_FEWEST_YEARS} years, which is too few for a trend", notes)
    return list(by_code.values())
