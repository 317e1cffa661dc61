"""The one-year view on data that lack some ages in some years."""

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from mortality_core.actuarial import one_year
from mortality_core.actuarial.one_year import with_next_year

pytestmark = pytest.mark.filterwarnings("ignore::mortality_core.MortalityWarning")


@pytest.fixture(scope="module")
def cells():
    """The rates of US males, and deaths drawn from them."""
    data = mc.load("usa").select(sex="male", ages=(60, 99), years=(1980, 2019))
    year, age = (grid.ravel() for grid in np.meshgrid(data.years, data.ages, indexing="ij"))
    exposure = 3 * data.counts[1].ravel()
    deaths = np.random.default_rng(1).poisson(exposure * data.m.ravel())
    table = pd.DataFrame({"year": year, "age": age, "mx": data.m.ravel(), "deaths": deaths, "exposure": exposure})
    return table.assign(born=year - age)


def counts(cells):
    return mc.read(cells.drop(columns=["mx", "born"]), sex="male")


def rates(cells):
    return mc.read(cells[["year", "age", "mx"]], sex="male")


def view(model, data, **terms):
    return mc.stress(mc.forecast(model, data), one_year=200, **({"age": 65} | terms))


def margin(model, data, **terms):
    return view(model, data, **terms)["annuity_due_change"].iloc[-1]


@pytest.mark.parametrize("read", [counts, rates])
def test_next_year_has_the_ages_that_were_observed_lately(cells, read):
    data = read(cells.query("born <= 1945"))
    longer = with_next_year(data, np.full((1, 40), 0.1))
    assert data.ages[data.usable[0, -1]].min() == 74
    assert data.ages[longer.usable[0, -1]].tolist() == list(range(69, 100))


def test_an_age_that_nobody_reached_stays_empty(cells):
    table = cells.copy()
    table.loc[table.eval("year == 2019 and age == 99"), ["deaths", "exposure"]] = 0
    assert with_next_year(counts(table), np.full((1, 40), 0.1)).usable[0, -1].tolist() == [True] * 39 + [False]


@pytest.mark.parametrize(
    ("model", "kept"),
    [
        ("lc-poisson", "year < 2019 or age < 80"),
        ("lc-poisson", "born <= 1950"),
        ("cbd", "(7 * year + 3 * age) % 10 > 0"),
        ("apc", "born <= 1950"),
    ],
)
def test_a_few_gaps_leave_the_margin_near_that_of_complete_data(cells, model, kept):
    assert margin(model, counts(cells.query(kept))) == pytest.approx(margin(model, counts(cells)), rel=0.25)


def test_auto_has_a_view_after_a_last_year_of_one_age(cells):
    """The view holds the news of two years, so it is somewhat wider."""
    complete = margin("auto", rates(cells))
    assert complete < margin("auto", rates(cells.query("year < 2019 or age == 99"))) < 2.5 * complete


@pytest.mark.parametrize("read", [counts, rates])
@pytest.mark.parametrize(
    ("model", "kept", "place"),
    [
        ("lc-poisson", "year < 2019 or age == 99", "only 1 of its 40 ages in 2019"),
        ("cbd", "year < 2019 or age < 62", "only 2 of its 40 ages in 2019"),
        ("cbd", "born >= 1920", "of its 40 ages in 198"),
    ],
)
def test_an_index_that_rests_on_a_few_ages_is_refused(cells, read, model, kept, place):
    with pytest.raises(mc.ModelError, match=f"{place}.*Select years and ages"):
        view(model, read(cells.query(kept)))


def test_a_file_by_year_of_birth_is_refused_where_its_ages_have_ended(cells):
    table = cells.query("born <= 1925").pivot(index="age", columns="born", values="mx")
    data = mc.read(("cohorts.csv", table.to_csv().encode()), measure="m", years_are="birth", sex="male")
    with pytest.raises(mc.ModelError, match="from 65 to 88, have no data after 2013, though the data run to 2019"):
        view("auto", data)


def two_places(cells, end):
    return counts(pd.concat([cells.assign(population="North"), cells[cells["year"] <= end].assign(population="South")]))


def test_a_population_that_ends_a_little_early_has_a_note(cells):
    assert any("South in 2017" in note for note in view("lc-poisson", two_places(cells, 2017)).attrs["notes"])


def test_a_population_that_ended_long_ago_is_refused(cells):
    with pytest.raises(mc.ModelError, match="South: its data end in 2005, and the others' in 2019. Leave it out"):
        view("lc-poisson", two_places(cells, 2005))


@pytest.mark.parametrize(
    ("shift", "scatter", "fault"), [(-0.4, 0, "an ordinary year moves its rates by -"), (0, 0.3, "times as far as")]
)
def test_refits_beyond_the_run_off_are_refused_whatever_the_cause(cells, monkeypatch, shift, scatter, fault):
    rng = np.random.default_rng(2)

    def thrown_out(data, m):
        return with_next_year(data, m * np.exp(rng.normal(shift, scatter, (len(m), 1))))

    monkeypatch.setattr(one_year, "with_next_year", thrown_out)
    with pytest.raises(mc.ModelError, match=f"{fault}.*use another model"):
        view("lc-poisson", counts(cells))
