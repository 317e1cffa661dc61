"""On data with gaps, a result is whole, or says why it is not."""

import numpy as np
import pytest

import mortality_core as mc
from tests.support.findings import codes

GIVEN = ["q", "m", "lx", "q m", "q lx", "deaths exposure", "q deaths exposure", "m exposure", "q m lx deaths exposure"]


def with_gaps(seed):
    """Return two sexes' data, in which some of the given quantities lack some cells."""
    rng = np.random.default_rng(seed)
    width = rng.choice([1, 1, 5])
    ages = np.arange(rng.choice([0, 20, 60]), rng.choice([85, 100, 110, 120]) + 1, width)
    m = np.tile(np.minimum(3e-4 + 2e-5 * 1.1 ** (ages + width / 2), 1.5), (2, 3, 1))
    q = m / (1 + m / 2) if width == 1 else 1 - np.exp(-width * m)
    lx = 1e5 * np.cumprod(np.insert(1 - q[..., :-1], 0, 1, axis=-1), axis=-1)
    exposure = rng.choice([0.003, 3]) * width * lx
    quantities = {"q": q, "m": m, "lx": lx, "deaths": rng.poisson(exposure * m).astype(float), "exposure": exposure}
    given = {name: quantities[name] for name in rng.choice(GIVEN).split()}
    age = rng.integers(1, len(ages))
    gaps = [np.s_[..., max(age, len(ages) * 2 // 3) :], np.s_[0, :, age], np.s_[0, -1], np.s_[1, -1, age], np.s_[0]]
    gap = gaps[seed % len(gaps)]
    for values in given.values():
        if rng.random() < 0.6:
            values[gap] = np.nan
    populations = [("A", "male"), ("A", "female")]
    return mc.from_arrays(populations=populations, years=[2017, 2018, 2019], ages=ages, **given)


@pytest.mark.filterwarnings("ignore::mortality_core.MortalityWarning")
def test_a_table_is_whole_or_refused():
    whole = 0
    for seed in range(150):
        data = with_gaps(seed)
        try:
            tables = [mc.values(data, age=65), mc.life_table(data, age=65, abridged=True)]
        except mc.MortalityError:
            continue
        assert all(np.isfinite(table.select_dtypes("number")).all(axis=None) for table in tables), seed
        whole += 1
    assert whole > 60


@pytest.mark.parametrize("gap", [np.s_[48:], np.s_[10:11], np.s_[35:36]])
def test_published_rates_stand_in_where_the_counts_are_missing(gap):
    ages = np.arange(60, 121)
    m = 0.008 * 1.1 ** (ages - 60) / (1 + 0.008 * 1.1 ** (ages - 60))
    q = m / (1 + m / 2)
    alive = np.cumprod(1 - q[5:])
    exposure = np.full(len(ages), 1e6)
    exposure[gap] = np.nan
    data = mc.from_arrays(years=[2019], ages=ages, q=q, deaths=m * exposure, exposure=exposure)
    assert mc.values(data, age=65)["life_expectancy"].item() == pytest.approx(0.5 + alive.sum(), abs=0.002)


@pytest.mark.filterwarnings("ignore::mortality_core.MortalityWarning")
def test_blank_scores_have_a_reason():
    data = mc.load("usa").select(sex="male", ages=(60, 69), years=(2000, 2010))
    backtest = mc.backtest(["lc-poisson"], data, mc.Expanding(train=9, horizon=2))
    assert backtest.scores(["mse", "aic"]).attrs["notes"] == []
    by_age = backtest.scores(["mse", "aic"], by="age")
    assert by_age["aic"].isna().all()
    assert list(codes(by_age.attrs["notes"])) == ["blank-scores"]


def test_a_cohort_needs_no_rates_of_those_born_later():
    ages, years = np.arange(60, 111), np.arange(2020, 2076)
    q = np.minimum(0.008 * 1.1 ** (ages - 60) * 0.99 ** (years[:, None] - 2020), 0.7)
    q[:, -1] = 1
    born_by_1965 = np.where(years[:, None] - ages <= 1965, q, np.nan)
    data = mc.from_arrays(years=years, ages=ages, q=born_by_1965)
    alive = np.cumprod([1, *(1 - np.diag(q[5:, 5:]))])
    values = mc.values(data, age=65, year=2025, cohort=True, interest=0.02)
    assert values["annuity_due"].item() == pytest.approx(alive @ 1.02 ** -np.arange(len(alive)))
