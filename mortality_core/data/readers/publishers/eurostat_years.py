"""What there is to say about the years of Eurostat's counts: flags, jumps in the population, and missing years."""

from collections import defaultdict

import numpy as np

from mortality_core._util.arrays import Ints
from mortality_core._util.findings import Finding, FindingKind, Severity
from mortality_core.data.readers.formats.eurostat import CONFIDENTIAL, DEATHS
from mortality_core.data.readers.publishers.places import Place, found_in, spans

_JUMP = 0.05

PROVISIONAL_YEARS = FindingKind(
    "provisional-years", Severity.CAUTION, "Reading", "Eurostat flags a year's counts as provisional."
)
BREAK_IN_SERIES = FindingKind(
    "break-in-series",
    Severity.CAUTION,
    "Reading",
    "Eurostat flags a break in the series, another definition, or low reliability.",
)
ESTIMATED_YEARS = FindingKind(
    "estimated-years", Severity.NOTE, "Reading", "Eurostat flags a year's counts as estimated, or in some other way."
)
POPULATION_JUMPS = FindingKind(
    "population-jumps",
    Severity.CAUTION,
    "Reading",
    f"One of Eurostat's populations changes by over {_JUMP:.0%} in a year, as after a census or new borders.",
)
YEARS_MISSING = FindingKind(
    "years-missing",
    Severity.NOTE,
    "Reading",
    "Some of Eurostat's years are missing or left out: a population on 1 January is lacking, or the regions are.",
)

_BIASED = "A change in the rates there may not be one of mortality."
# Each flag's kind, what it means, and what follows from it.
_FLAGS = {
    "p": (PROVISIONAL_YEARS, "provisional", "They may be revised."),
    "b": (BREAK_IN_SERIES, "having a break in the series", _BIASED),
    "d": (BREAK_IN_SERIES, "defined differently", _BIASED),
    "u": (BREAK_IN_SERIES, "of low reliability", _BIASED),
    "e": (ESTIMATED_YEARS, "estimated", ""),
    "s": (ESTIMATED_YEARS, "its own estimates", ""),
    "i": (ESTIMATED_YEARS, "imputed", ""),
    "f": (PROVISIONAL_YEARS, "forecast", "They are not observed."),
    CONFIDENTIAL: (ESTIMATED_YEARS, "confidential", "Those cells are missing."),
}


def keep_shared_years(places: list[Place], regions: list[Place], years: Ints) -> list[Finding]:
    """Blank the deaths before the first and after the last year that at least half of the regions have."""
    is_shared = np.mean([region.has_rates for region in regions], axis=0) >= 0.5
    if not is_shared.any():
        return []
    is_outside = (years < years[is_shared][0]) | (years > years[is_shared][-1])
    lost = years[is_outside & np.any([place.has_rates for place in places], axis=0)]
    for place in places:
        place.deaths[:, np.isin(years, lost)] = np.nan
    if not len(lost):
        return []
    return [YEARS_MISSING.found(f"Left out, since most regions lack them: {spans(lost)}.", years=lost)]


def missing_years(places: list[Place], years: Ints) -> list[Finding]:
    """Return the notes on the years that lack a population, and on those that only some places have."""
    is_in_data = np.any([place.has_rates for place in places], axis=0)
    unexposed = years[~is_in_data & np.any([place.has_deaths for place in places], axis=0)]
    findings = []
    if len(unexposed):
        note = (
            f"The deaths of {spans(unexposed)} are left out: "
            "a year's exposure needs the population by age on 1 January of that year and of the next."
        )
        findings.append(YEARS_MISSING.found(note, years=unexposed))
    is_within = (years >= years[is_in_data][0]) & (years <= years[is_in_data][-1])
    lacking = {place.name: years[is_within & ~place.has_rates] for place in places}
    return findings + found_in(YEARS_MISSING, lacking, "There are no rates for")


def flagged_years(places: list[Place], years: Ints) -> list[Finding]:
    """Return a finding for each flag on the deaths or the population, in the years that are used."""
    years_of: dict[tuple[str, str], dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for place in places:
        used = set(years[place.has_rates].tolist())
        for measure, year, flag in sorted(place.flags):
            if year in used or (measure != DEATHS and year - 1 in used):
                years_of[flag, measure][place.name].append(year)
    findings = []
    for (flag, measure), flagged in sorted(years_of.items()):
        kind, meaning, consequence = _FLAGS.get(flag, (ESTIMATED_YEARS, f"'{flag}'", ""))
        if measure == DEATHS:
            findings += found_in(kind, flagged, f"Eurostat flags the deaths as {meaning} in", consequence)
            continue
        before = f"Eurostat flags the populations as {meaning} on 1 January"
        (finding,) = found_in(kind, flagged, before, consequence)
        # A count on 1 January is also in the exposure of the year before.
        touched = sorted({year - back for year in finding.concerns.years for back in (0, 1)})
        findings.append(kind.found(finding, populations=finding.concerns.populations, years=touched))
    return findings


def jumps(places: list[Place], years: Ints) -> list[Finding]:
    """Return the warning on the years in which a population changes too much for births, deaths and migration."""
    years_of = {}
    for place in places:
        change = np.abs(place.people[1:] / place.people[:-1] - 1)
        years_of[place.name] = years[:-1][(change > _JUMP) & place.has_rates[:-1]]
    after = "If borders or the way of counting changed, that year's exposure is wrong, and the years around it differ."
    return found_in(POPULATION_JUMPS, years_of, f"The population changes by over {_JUMP:.0%} during", after)
