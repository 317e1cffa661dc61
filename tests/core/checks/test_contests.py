"""Warnings on a league that a few cells decide."""

import pytest

import mortality_core as mc
from tests.support.findings import changes, the
from tests.support.tables import with_counts


@pytest.mark.slow
def test_a_league_decided_by_a_handful_of_deaths_says_so(countries):
    data = countries.select(populations=["NOR", "ITA"], sex="male", years=(1970, 2019))
    whole, to_95 = (
        mc.backtest(["additive", "cfm", "lc-poisson", "joint-k"], part, mc.Expanding(25, 5), bands=False)
        for part in (data, data.select(ages=(0, 95)))
    )
    assert (whole.league()["model"][0], to_95.league()["model"][3]) == ("additive", "additive")
    (warning,) = whole.warnings
    assert warning.code == "few-cells-decide" and changes(warning) == {"view.measure": "deviance"}
    assert whole.league().attrs["warnings"] == [warning] and not to_95.warnings
    assert whole.league("deviance")["model"][2] == to_95.league("deviance")["model"][2] == "additive"
    assert not whole.league("deviance").attrs["warnings"]


def test_a_league_decided_by_one_faulty_cell_says_so(small):
    deaths = small.deaths.copy()
    deaths[0, -1, -1] *= 10
    result = mc.backtest(["cfm", "no-change"], with_counts(small, deaths), mc.Fixed(15, 5))
    assert result.league()["model"][0] == "no-change" and not the("few-cells-decide", result.warnings).remedies
    with pytest.warns(mc.MortalityWarning) as issued:
        league = result.league(scale="m")
    assert [caught.message.args[0] for caught in issued] == league.attrs["warnings"] != list(result.warnings)
    assert issued[0].message.args[0].code == "few-cells-decide"


def test_a_league_decided_by_a_shock_says_so():
    data = mc.load("usa").select(sex="male", ages=(50, 95), years=(1970, 2021))
    result = mc.backtest(["lc-poisson", "no-change"], data, mc.Fixed(35, 17), bands=False)
    assert result.league("deviance")["model"][0] == "no-change"
    for table in (result.league("deviance"), result.scores("deviance"), result.wins("deviance")):
        assert changes(the("shock-decides", table.attrs["warnings"])) == {"fit.exclude_years": [2020, 2021]}
