"""Eurostat's deaths beside its population on 1 January, as plain tables of the places and years that can be used."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats, Ints
from mortality_core._util.errors import DataError
from mortality_core._util.findings import Finding
from mortality_core.data import nuts
from mortality_core.data.readers.cells.sheet import Sheet, sheet_from_frame
from mortality_core.data.readers.formats.eurostat import AFTER_THE_AGES, DEATHS, POPULATION, Cube, CubeSheet
from mortality_core.data.readers.limits import check_table_size
from mortality_core.data.readers.publishers import eurostat_years
from mortality_core.data.readers.publishers.eurostat_ages import settle_ages
from mortality_core.data.readers.publishers.eurostat_regions import (
    REGIONS_LEFT_OUT,
    chosen_regions,
    fill_from,
    without_short_regions,
)
from mortality_core.data.readers.publishers.places import Place, spans

_FIRST_YEAR_OF_ONE_GERMANY = 1991
_HEADERS = {DEATHS: "deaths", POPULATION: "population on 1 January"}
# Eurostat's labels end so for a code that is no longer in use, and for a name that several countries have.
_VERSION = re.compile(r" ?\(NUTS (\d{4})\)")
_COUNTRY = re.compile(r" ?\([A-Z]{2}\)")


def with_eurostat_settled(sheets: list[Sheet], notes: list[str]) -> list[Sheet]:
    """Return the sheets as they are, unless they are one of Eurostat's tables of deaths and one of population."""
    files = {
        sheet.cube.measure: (sheet.file, sheet.cube) for sheet in sheets if isinstance(sheet, CubeSheet) and sheet.cube
    }
    if len(sheets) != 2 or len(files) != 2:
        return sheets
    (deaths_file, deaths), (population_file, population) = files[DEATHS], files[POPULATION]
    sexes = [sex for sex in deaths.sexes if sex in population.sexes]
    if not sexes:
        return sheets
    years = np.arange(min(deaths.years + population.years), max(deaths.years + population.years) + 1)
    check_table_size(deaths_file, len(deaths.places | population.places) * len(sexes) * len(years), _width(deaths))

    findings: list[Finding] = []
    places = _with_one_germany(_places(deaths, population, sexes, years), years, findings)
    places, regions = _chosen(places, years, findings)
    _name_apart(places)
    findings += settle_ages(places, years)
    places = [place for place in places if place.has_rates.any()]
    if not places:
        raise DataError(
            f"{deaths_file} and {population_file} have no place with a year's deaths by age, "
            "and its population by age on 1 January of that year and of the next."
        )
    if regions:
        findings += eurostat_years.keep_shared_years(places, regions, years)
        places = without_short_regions([place for place in places if place.has_rates.any()], findings)
    for find in (eurostat_years.missing_years, eurostat_years.flagged_years, eurostat_years.jumps):
        findings += find(places, years)
    notes += findings
    return [_sheet(file, measure, places, sexes, years) for measure, (file, _) in sorted(files.items())]


def _width(cube: Cube) -> int:
    return int(cube.counts.shape[-1])


def _places(deaths: Cube, population: Cube, sexes: list[str], years: Ints) -> list[Place]:
    """Return every place that has a count in either table."""

    def counts_of(cube: Cube, code: str) -> Floats:
        counts = np.full((len(sexes), len(years), _width(cube)), np.nan)
        if code in cube.places:
            own = cube.counts[list(cube.places).index(code)]
            counts[:, np.array(cube.years) - years[0]] = own[[cube.sexes.index(sex) for sex in sexes]]
        return counts

    places = []
    for code, label in (population.places | deaths.places).items():
        version = _VERSION.search(label)
        name = " ".join(_COUNTRY.sub("", _VERSION.sub("", label)).split()) or code
        flags = {
            (cube.measure, year, flag) for cube in (deaths, population) for at, year, flag in cube.flags if at == code
        }
        counts = counts_of(deaths, code), counts_of(population, code)
        if any((values > 0).any() for values in counts):
            name = nuts.COUNTRIES[code].name if code in nuts.COUNTRIES else name
            places.append(Place(code, name, int(version[1]) if version else None, *counts, flags))
    return places


def _with_one_germany(places: list[Place], years: Ints, findings: list[Finding]) -> list[Place]:
    """Return the places with one Germany, which has its present borders in every year."""
    by_code = {place.code: place for place in places}
    germany, whole = by_code.get("DE"), by_code.pop(nuts.WHOLE_GERMANY, None)
    if germany:
        is_divided = years < _FIRST_YEAR_OF_ONE_GERMANY
        western = years[is_divided & germany.has_deaths]
        germany.deaths[:, is_divided] = germany.population[:, is_divided] = np.nan
        germany.flags = {flag for flag in germany.flags if flag[1] >= _FIRST_YEAR_OF_ONE_GERMANY}
        if len(western):
            instead = f" Those years are taken from {nuts.WHOLE_GERMANY}, as far as it has them." if whole else ""
            note = f"DE is West Germany alone in {spans(western)}, and is left out there.{instead}"
            findings.append(REGIONS_LEFT_OUT.found(note))
    if whole:
        if germany:
            fill_from(whole, germany, years)
        whole.code, whole.name = "DE", nuts.COUNTRIES["DE"].name
        by_code["DE"] = whole
    return list(by_code.values())


def _chosen(places: list[Place], years: Ints, findings: list[Finding]) -> tuple[list[Place], list[Place]]:
    """Return the places to keep, and the NUTS 2 regions among them. Only within one country is there any choice."""
    country = places[0].code[:2] if places else ""
    nations = [place for place in places if place.code == country]
    regions = [place for place in places if nuts.is_region_of(country, place.code)]
    if not regions or len(nations) + len(regions) < len(places):
        return places, []
    regions = chosen_regions(nations[0] if nations else None, regions, years, findings)
    return nations + regions, regions


def _name_apart(places: list[Place]) -> None:
    """Add its code to the name of each place that has a namesake, except a country's."""
    counts = Counter(place.name.casefold() for place in places)
    for place in places:
        if counts[place.name.casefold()] > 1 and place.code not in nuts.COUNTRIES:
            place.name = place.title


def _sheet(file: str, measure: str, places: list[Place], sexes: list[str], years: Ints) -> Sheet:
    """Return one measure's counts as a long table, for the years that give rates."""
    counts = np.stack([getattr(place, measure)[..., :-2] for place in places])
    is_needed = np.array([place.has_rates for place in places])
    if measure == POPULATION:
        is_needed[:, 1:] |= is_needed[:, :-1].copy()
    place, sex, year, age = np.nonzero(np.isfinite(counts) & is_needed[:, None, :, None])
    ages = ["Y_LT1", *(f"Y{single}" for single in range(1, counts.shape[-1] - 1)), AFTER_THE_AGES[0]]
    columns = {
        "region": np.array([one.name for one in places])[place],
        "code": np.array([one.code for one in places])[place],
        "sex": np.array(sexes)[sex],
        "age": np.array(ages)[age],
        "year": years[year],
        _HEADERS[measure]: counts[place, sex, year, age],
    }
    return sheet_from_frame(file, "", pd.DataFrame(columns))
