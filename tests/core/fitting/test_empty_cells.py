"""Fits to cells with no deaths or no exposure."""

import numpy as np
import pytest

import mortality_core as mc
from tests.support.findings import numbers_in
from tests.support.tables import with_counts


def figures_in_the_note(fit, *topics):
    """Return the figures in the fit's one note on any of these topics, which users must be given too."""
    (note,) = [note for topic, note in fit._run.estimate.notes.items() if topic in topics]
    assert note in fit.notes
    return numbers_in(note)


@pytest.mark.parametrize("model", mc.catalogue())
def test_zeros_are_counted_and_do_not_stop_a_fit(small, model):
    deaths = small.deaths.copy()
    deaths[0, 3, 2] = 0
    assert figures_in_the_note(mc.fit(model, with_counts(small, deaths)), "zeros counted", "zeros left out") == {"1"}
    young = mc.simulate_data(2, range(2000, 2015), range(5, 35), lives=8000).data
    rounded = mc.from_arrays(years=young.years, ages=young.ages, populations=young.populations, q=young.q.round(4))
    fit = mc.fit(model, rounded)
    assert figures_in_the_note(fit, "zeros counted", "zeros left out") == {str((rounded.q == 0).sum())}
    assert (fit.forecast(5).to_frame()["qx"] > 0).all()


@pytest.mark.parametrize(
    "model", ["lc-poisson", "lc-logit", "lc-svd", "cbd", "rh", "m-simple", "li-lee-svd", "lc2-poisson"]
)
def test_an_age_without_deaths_is_named(model):
    deaths = np.random.default_rng(0).poisson(np.linspace(1, 8, 15), (12, 15)).astype(float)
    deaths[:, 2] = 0
    fit = mc.fit(
        model,
        mc.from_arrays(years=range(2000, 2012), ages=range(70, 85), deaths=deaths, exposure=np.full((12, 15), 50)),
    )
    assert np.isfinite(fit.parameters()["value"]).all()
    assert (fit.forecast(10).to_frame()["qx"] > 0).all()
    assert figures_in_the_note(fit, "no deaths") == {"72"}


def test_empty_top_ages_are_missing_and_the_rest_fits(small):
    empty = np.arange(20) >= 18
    data = with_counts(small, small.deaths * ~empty, small.exposure * ~empty)
    whole, cut = (mc.fit("lc-poisson", part) for part in (data, small.select(ages=(60, 77))))
    assert whole.criteria() == pytest.approx(cut.criteria())
    assert mc.values(whole.forecast(1))["life_expectancy"].tolist() == pytest.approx(
        mc.values(cut.forecast(1))["life_expectancy"].tolist(), rel=1e-6
    )
