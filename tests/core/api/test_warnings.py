"""How warnings reach the user's program."""

import warnings

import pytest

import mortality_core as mc
from tests.support.tables import expectancy


def test_the_library_issues_its_warnings_from_the_users_line(pandemic):
    with pytest.warns(mc.MortalityWarning) as caught:
        forecast = mc.forecast("lc-poisson", pandemic)
    assert [(str(w.message), w.filename) for w in caught] == [(text, __file__) for text in forecast.warnings]
    fit = mc.fit("lc-poisson", pandemic)
    for call in (
        fit.forecast,
        lambda: mc.values(forecast),
        lambda: mc.life_table(forecast),
        lambda: mc.Study(model="lc-poisson").run(pandemic),
    ):
        with pytest.warns(mc.MortalityWarning) as caught:
            call()
        assert [warning.message.args[0].code for warning in caught] == ["shock"]
    assert forecast.to_frame().attrs["warnings"] == list(forecast.warnings) == list(forecast.notes[:1])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert expectancy(mc.forecast("auto", pandemic), cohort=True) > 19
