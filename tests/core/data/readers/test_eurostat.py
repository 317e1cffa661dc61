"""Eurostat's deaths beside its population: flags, unknown ages, open groups, missing years and recoded regions."""

import numpy as np
import pytest

import mortality_core as mc
from mortality_core.data.sums import sums_in
from tests.support.findings import codes, numbers_in, the
from tests.support.publishers import AGES, OPEN, TOTAL, UNKNOWN, at, country, eurostat_files, simulated_place, sum_of


def read(places, **options):
    return mc.read(*eurostat_files(places, **options))


def years_of(data, name):
    return data.years[data.usable[data.find(name)[0]].any(-1)].tolist()


def names_of(data):
    return {code: name for name, _, code in data.populations}


def close_at(counts, year, age, above=np.nan):
    """Make a year end in an open class from this age."""
    counts[:, at(year), OPEN] = counts[:, at(year), age : OPEN + 1].sum(-1)
    counts[:, at(year), age:OPEN] = above


@pytest.fixture
def place():
    return simulated_place("Italy", 50)


def test_the_last_year_needs_the_next_population(place):
    assert read({"IT": place}).years[-1] == 2024
    place.population[:, at(2025)] = np.nan
    place.population[:, at(2000), :TOTAL] = np.nan
    data = read({"IT": place})
    assert years_of(data, "Italy") == [*range(1990, 1999), *range(2001, 2024)]
    assert data.exposure[0, -1, 80] == place.population[0, [at(2023), at(2024)], 80].mean()
    assert (1999, 2000, 2024) in [note.concerns.years for note in data.notes if note.code == "years-missing"]


def test_flags_name_their_years(place):
    place.flags = {("deaths", 2024): "p", ("population", 2012): "be", ("deaths", 1995): "|C", ("deaths", 2025): "b"}
    place.deaths[:, at(1995), 7] = np.nan
    data = read({"IT": place})
    assert the("provisional-years", data.notes).concerns.years == (2024,)
    assert the("break-in-series", data.notes).concerns.years == (2011, 2012)
    assert [note.concerns.years for note in data.notes if note.code == "estimated-years"] == [(1995,), (2011, 2012)]
    assert data.deaths[0, -1, 80] == place.deaths[0, at(2024), 80] and not data.usable[0, at(1995), 7]

    def warned(years):
        return {"provisional-years", "break-in-series"} & set(
            codes(mc.fit("lc-svd", data.select(ages=(60, 80), years=years)).warnings)
        )

    assert warned((2000, 2024)) == {"provisional-years", "break-in-series"}
    assert warned((2000, 2019)) == {"break-in-series"} and warned((2013, 2019)) == set()
    contest = mc.backtest("no-change", data.select(ages=(60, 80), years=(2013, 2024)), mc.Fixed(train=8, horizon=4))
    assert "provisional-years" in codes(contest.warnings) and "provisional-years" in codes(mc.map_areas(data).warnings)
    assert "provisional-years" not in codes(mc.map_areas(data, year=2023).warnings)


@pytest.mark.parametrize(("share", "code"), [(0.004, "unknown-ages-spread"), (0.1, "many-unknown-ages")])
@pytest.mark.parametrize("has_total", [True, False])
def test_unknown_ages_are_spread_in_proportion(place, share, code, has_total):
    known = place.deaths[1, at(2000)].copy()
    unknown = round(share * known[TOTAL])
    place.deaths[1, at(2000), [UNKNOWN, TOTAL]] += unknown
    if not has_total:
        place.deaths[..., TOTAL] = np.nan
    data = read({"IT": place})
    assert data.deaths[1, at(2000)] == pytest.approx(known[:UNKNOWN] * (1 + unknown / known[TOTAL]))
    assert data.deaths[0, at(2000), 70] == place.deaths[0, at(2000), 70]
    assert the(code, data.notes).concerns.years == (2000,)


def test_people_of_unknown_age_are_spread_too(place):
    before = place.population[0, at(2000) : at(2002), 70].copy()
    place.population[0, at(2001), [UNKNOWN, TOTAL]] += round(place.population[0, at(2001), TOTAL] / 100)
    assert read({"IT": place}).exposure[0, at(2000), 70] == pytest.approx((before[0] + 1.01 * before[1]) / 2)


def test_ages_that_miss_their_total(place):
    place.deaths[:, at(2000), TOTAL] *= 1.05
    place.deaths[:, at(2005), [UNKNOWN, TOTAL]] += 400_000
    data = read({"IT": place})
    assert "4.8" in numbers_in(the("ages-miss-the-total", data.notes))
    assert the("ages-unusable", data.notes).concerns.years == (2005,) and 2005 not in years_of(data, "Italy")


def test_empty_ages_are_zeros_only_if_the_total_says_so():
    small = simulated_place("Italy", 0.01)
    truth = small.deaths.copy()
    small.deaths[small.deaths == 0] = np.nan
    deaths = read({"IT": small}).deaths
    # Empty ages just below the open class may be within it.
    assert (deaths[..., :85] == truth[:, :-1, :85]).all() and deaths.sum(-1) == pytest.approx(truth[:, :-1, TOTAL])
    small.deaths[..., TOTAL] = np.nan
    assert np.isnan(read({"IT": small}).deaths[..., 10]).any()


def test_five_year_groups_under_single_ages_are_not_taken(place):
    row = place.deaths[:, at(2000)]
    row[:, :OPEN:5] = row[:, :OPEN].reshape(2, 20, 5).sum(-1)
    row[:, [age for age in range(OPEN) if age % 5]] = np.nan
    assert 2000 not in years_of(read({"IT": place}), "Italy")


@pytest.mark.parametrize("written", ["empty", "zeros", "as its first age"])
@pytest.mark.parametrize(
    "closings",
    [
        [("deaths", 2000, 85)],
        [("population", 2000, 90), ("population", 2001, 90)],
        [("population", 2000, 85), ("population", 2001, 95), ("deaths", 2000, 90)],
    ],
    ids=["deaths", "population", "all differ"],
)
def test_an_open_class_that_moves_keeps_its_deaths_and_its_exposure(place, closings, written):
    whole = read({"IT": place})
    for measure, year, age in closings:
        counts = getattr(place, measure)
        close_at(counts, year, age, 0 if written == "zeros" else np.nan)
        if written == "as its first age":
            counts[:, at(year), [age, OPEN]] = counts[:, at(year), [OPEN, age]]
    data = read({"IT": place})
    start = min(age for *_, age in closings)
    assert data.age_labels[-1] == "100+" and "open-group-spread" in codes(data.notes)
    for given, true in ((data.deaths, whole.deaths), (data.exposure, whole.exposure)):
        assert given[..., :start] == pytest.approx(true[..., :start])
        assert given[..., start:].sum(-1) == pytest.approx(true[..., start:].sum(-1))
    assert data.m[:, at(2000), 92] == pytest.approx(whole.m[:, at(2000), 92], rel=0.1)


def test_a_jump_in_the_population_is_warned_of(place):
    place.population[:, at(2002) :] = np.round(0.8 * place.population[:, at(2002) :])
    assert the("population-jumps", read({"IT": place}).notes).concerns.years == (2001,)


def test_germany_is_never_west_germany(place):
    both = sum_of("Germany including former GDR", [place, simulated_place("", 12, seed=1)])
    germany = both.during(1991, 2024, "Germany")
    germany.deaths[:, 0], germany.population[:, 0] = place.deaths[:, 0], place.population[:, 0]
    data = read({"DE": germany, "DE_TOT": both.during(1990, 2015)})
    assert names_of(data) == {"DE": "Germany"} and (data.deaths[..., 70] == both.deaths[:, :-1, 70]).all()
    assert read({"DE": germany}).years[0] == 1991


def test_a_recoded_region_is_joined_and_counted_once():
    places = country("FR", "France", {"FR10": "Ile de France", "FRB0": "Centre — Val de Loire"})
    whole = places["FRB0"]
    places |= {"FRB0": whole.during(2013, 2024), "FR24": whole.during(1990, 2015, "Centre (FR) (NUTS 2013)")}
    data = read(places)
    assert names_of(data) == {"FR": "France", "FR10": "Ile de France", "FRB0": "Centre — Val de Loire"}
    assert (data.deaths[data.find("FRB0"), :, 70] == whole.deaths[:, :-1, 70]).all()
    assert {"1990", "2012"} <= numbers_in(the("regions-joined", data.notes))
    assert sorted(sums_in(data)) == data.find("France")


@pytest.mark.parametrize("last_of_the_old", [2011, 2015])
def test_two_territories_are_not_spliced(last_of_the_old):
    places = country("FR", "France", {"FR10": "Ile de France", "FRB0": "Centre"})
    places["FRB0"] = places["FRB0"].during(2013, 2024)
    places["FR24"] = simulated_place("Centre (NUTS 2013)", 0.9).during(1990, last_of_the_old)
    data = read(places)
    assert years_of(data, "Centre") == list(range(2013, 2025)) and "FR24" in the("regions-left-out", data.notes)


@pytest.mark.parametrize(("first_of_the_new", "kept"), [(2001, ["HU11", "HU12"]), (2021, ["HU10"])])
def test_a_redrawn_territory_has_one_division(first_of_the_new, kept):
    places = country("HU", "Hungary", {"HU11": "Budapest", "HU12": "Pest", "HU21": "Dunántúl", "HU31": "Észak"})
    places["HU10"] = sum_of("Közép (NUTS 2013)", [places["HU11"], places["HU12"]]).during(1990, 2022)
    places |= {code: places[code].during(first_of_the_new, 2024) for code in ("HU11", "HU12")}
    data = read(places)
    assert sorted(names_of(data)) == ["HU", *kept, "HU21", "HU31"] and data.total == "Hungary"
    assert data.deaths[1 : len(kept) + 3, at(2022)].sum() == data.deaths[0, at(2022)].sum()
    assert all(code in the("regions-left-out", data.notes) for code in ("HU10", "HU11", "HU12"))


@pytest.mark.parametrize(("label", "last"), [("Old (NUTS 2024)", 2024), ("Old", 2020)])
def test_an_unlisted_change_shows_in_the_sums(label, last):
    places = country("AT", "Austria", {"AT11": "East", "AT14": "North", "AT15": "South"})
    places["AT12"] = sum_of(label, [places["AT14"], places["AT15"]]).during(1990, last)
    assert sorted(names_of(read(places))) == ["AT", "AT11", "AT14", "AT15"]


def test_an_excess_that_no_region_explains_is_warned_of():
    places = country("AT", "Austria", {"AT11": "East", "AT12": "North", "AT13": "South"})
    places["AT"].population[:, at(2010)] = np.round(0.97 * places["AT"].population[:, at(2010)])
    places["AT13"] = places["AT13"].during(1990, 2022)
    data = read(places)
    assert len(names_of(data)) == 4 and the("regions-overlap", data.notes).concerns.years == (2010,)


@pytest.mark.parametrize(("millions", "code"), [(0.005, "regions-left-out"), (0.2, "many-without-region")])
@pytest.mark.parametrize("nowhere", ["ITXX", "ITZZ"])
def test_deaths_in_no_region_count_for_the_nation_alone(nowhere, millions, code):
    places = {region: simulated_place(region, seed=seed) for seed, region in enumerate(["ITC1", "ITC2"])}
    places[nowhere] = simulated_place("Not regionalised/Unknown NUTS 2", millions)
    places["IT"] = sum_of("Italy", places.values())
    data = read(places)
    assert sorted(names_of(data)) == ["IT", "ITC1", "ITC2"] and data.total == "Italy"
    assert data.deaths[0].sum() == np.nansum(places["IT"].deaths[0, :, TOTAL]) and nowhere in the(code, data.notes)


def test_a_countrys_only_region_is_not_a_second_population():
    assert read(country("LU", "Luxembourg", {"LU00": "Luxembourg"})).labels == (
        "Luxembourg (male)",
        "Luxembourg (female)",
    )


def test_names_lose_their_suffixes_and_stay_distinct():
    regions = {"PT11": "Norte", "PT15": "Centro (PT)", "PT16": "Centro (PT) (NUTS 2021)", "PT20": "Açores (NUTS 2021)"}
    names = names_of(read(country("PT", "Portugal", regions)))
    assert [names[code] for code in regions] == ["Norte", "Centro (PT15)", "Centro (PT16)", "Açores"]


def test_regions_with_few_years_leave_data_that_can_be_forecast():
    places = country("IT", "Italy", {f"ITF{number}": name for number, name in enumerate("ABCDEF", 1)})
    spans = [(2000, 2024), (2000, 2024), (2000, 2024), (2020, 2024), (2000, 2021), (2023, 2024)]
    places |= {f"ITF{number}": places[f"ITF{number}"].during(*span) for number, span in enumerate(spans, 1)}
    places["ITF2"].deaths[:, at(2010)] = np.nan
    data = read(places)
    assert data.years[0] == 2000 and years_of(data, "ITF4") == list(range(2020, 2025)) and data.total == "Italy"
    assert sums_in(data) == {0: [1, 2, 3, 4, 5], 6: [7, 8, 9, 10, 11]}
    assert 2010 not in years_of(data, "ITF2") and "ITF6" in the("regions-left-out", data.notes)
    assert np.isfinite(mc.forecast("auto", data.select(sex="male", ages=(60, 89)), 5).to_frame()["qx"]).all()


def test_several_countries_all_stay(place):
    places = {"IT": place, "EL": simulated_place("Greece"), "ITC1": simulated_place("Piemonte", seed=3)}
    assert names_of(read(places)) == {"IT": "Italy", "EL": "Greece", "ITC1": "Piemonte"}


def test_a_download_of_some_ages_is_read_as_any_cube(place):
    data = read({"IT": place}, ages=[*AGES[60:90], "TOTAL"])
    assert data.age_labels[-1] == "89" and data.deaths[0, 0, 0] == place.deaths[0, 0, 60]


def test_a_count_that_looks_like_a_year_is_no_header():
    rows = [f"Italy,{year},Y{age},{2003 + 90 * (age - 60)}" for year in (1994, 1995) for age in range(60, 64)]
    exposures = [f"Italy,{year},Y{age},200000" for year in (1994, 1995) for age in range(60, 64)]
    files = {"deaths": rows, "exposure": exposures}
    data = mc.read(
        *((f"{name}.csv", "\n".join([f"geo,year,age,{name}", *lines]).encode()) for name, lines in files.items())
    )
    assert data.deaths[0, :, 0].tolist() == [2003, 2003]
