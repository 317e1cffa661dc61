"""The standard errors of fitted parameters."""

import numpy as np
import pytest
import statsmodels.api as sm

import mortality_core as mc


def parameters(model, data):
    return mc.Study(model=model, horizon=1).run(data).table("fit/parameters")


def test_an_ages_errors_are_those_of_its_regression_on_the_index():
    data = mc.simulate_data(1, range(1990, 2020), range(60, 90), seed=3).data
    rows = parameters("lc-poisson", data).set_index(["parameter", "at"])
    design = sm.add_constant(rows.loc["k", "value"].to_numpy())
    glm = sm.GLM(data.deaths[0, :, 10], design, sm.families.Poisson(), exposure=data.exposure[0, :, 10]).fit()
    ours = rows.loc[[("a", 70), ("b", 70)], "standard_error"].to_numpy()
    # Ours allow for overdispersion, of which these data have none but chance.
    np.testing.assert_allclose(ours, glm.bse, rtol=0.1)
    assert ours[0] / ours[1] == pytest.approx(glm.bse[0] / glm.bse[1], rel=1e-4)


@pytest.mark.parametrize("model", ["lc-poisson", "cbd"])
def test_they_match_the_scatter_of_refits_on_new_deaths(model):
    data = mc.simulate_data(1, range(2000, 2020), range(60, 80), lives=20_000, seed=1).data
    mean, random = (
        mc.fit(model, data).to_frame()["mx"].to_numpy().reshape(data.shape) * data.exposure,
        np.random.default_rng(0),
    )
    cells = data.to_frame()[["year", "age", "exposure"]]
    worlds = [mc.read(cells.assign(deaths=random.poisson(mean).ravel())) for _ in range(60)]
    scatter = np.std([mc.fit(model, world).parameters()["value"] for world in worlds], axis=0, ddof=1)
    rows = parameters(model, worlds[0])
    ratios = (rows["standard_error"] / scatter).groupby(rows["parameter"]).median()
    assert ratios.between(0.85, 1.2).all(), ratios
