"""A setting that cannot be meant is named."""

import pytest

import mortality_core as mc
from tests.support.findings import codes


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"horizon": 0}, "horizon.*0"),
        ({"kt": "arima"}, "order"),
        ({"jump_off": "mean"}, "mean:N"),
        ({"wieghts": "lx"}, "'weights'"),
    ],
)
def test_bad_settings_name_their_cause(small, settings, message):
    with pytest.raises(mc.MortalityError, match=message):
        mc.forecast("cfm", small, **settings)


def test_a_mistyped_year_is_a_warning(small):
    forecast = mc.forecast("cfm", small, exclude_years=[202], trend_exclude=[20019])
    assert [(warning.code, *warning.concerns.settings, *warning.concerns.years) for warning in forecast.warnings] == [
        ("impossible-year", "exclude_years", 202),
        ("impossible-year", "trend_exclude", 20019),
    ]
    assert "impossible-year" in codes(mc.values(forecast).attrs["warnings"])
    assert "impossible-year" in codes(mc.fit("cfm", small, exclude_years=[202]).warnings)
    assert "impossible-year" in codes(mc.backtest("cfm", small, mc.Fixed(15, 5), exclude_years=[202]).warnings)
