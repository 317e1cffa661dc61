"""The weights of years in the address."""

import pytest

from callbacks.control_values import settings_in_effect
from callbacks.pages import visit_at


@pytest.mark.parametrize(
    ("query", "left_out", "weights", "picked"),
    [
        ("year_weights=2020-2021%3D0%3B+2022%3D25%25", (2020, 2021), {2022: 0.25}, []),
        ("year_weights=2020%3D0&exclude_years=2019", (2019, 2020), None, [2019]),
        ("year_weights=2020%3D0&exclude_years=2020", (2020,), None, [2020]),
        ("year_weights=", (), None, []),
        ("year_weights=2020%3D7", (), None, []),
    ],
)
def test_a_weight_of_0_leaves_a_year_out_without_picking_it(lab, query, left_out, weights, picked):
    visit = visit_at(lab, "someone", "forecast", "data=usa&model=cbd&" + query)
    assert (visit.study.fit.exclude_years, visit.study.fit.year_weights) == (left_out, weights)
    assert settings_in_effect(visit)["exclude_years"] == picked
    assert bool(visit.faults) == query.endswith("7")
