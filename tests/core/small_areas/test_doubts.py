"""Data that lack cells, years or ages must not give a confident map."""

import numpy as np
import pytest

import mortality_core as mc
from tests.support.districts import Districts

pytestmark = pytest.mark.filterwarnings("ignore::mortality_core.MortalityWarning")
VALUES = ["life-expectancy", "crude-ratio", "shrunk-ratio"]


@pytest.fixture
def counts():
    data = Districts(6).data(np.random.default_rng(0), 1.0, np.arange(5, 11) * 11_003, years=(2021, 2022, 2023))
    axes = {"years": data.years, "ages": data.ages, "populations": list("ABCDEF"), "open_ended": True}
    return axes | {"deaths": data.deaths.copy(), "exposure": data.exposure.copy()}


def concerned(mapped, code):
    return [name for warning in mapped.warnings if warning.code == code for name in warning.concerns.populations]


@pytest.mark.parametrize("value", VALUES)
def test_suppressed_counts_are_warned_of_and_too_many_give_no_value(counts, value):
    counts["deaths"][0, 1:, 16:] = np.nan
    counts["deaths"][1, 2, 15] = np.nan
    counts["deaths"][2, :, 2] = counts["exposure"][2, :, 2] = 0
    mapped = mc.map_areas(mc.from_arrays(**counts), value, pooled_years=3)
    assert concerned(mapped, "areas-with-missing-cells") == ["A", "B"]
    table = mapped.to_frame().set_index("population")[["value", "lower_95", "deaths", "beyond_chance"]]
    assert table.loc["A"].isna().all() and table.drop("A").notna().all(axis=None)
    assert "A" not in [label for trace in mapped.plot("funnel").data if trace.text for label in trace.text]


@pytest.mark.parametrize("value", VALUES)
def test_years_that_an_area_lacks_are_named(counts, value):
    counts["deaths"][0, 2] = counts["exposure"][0, 2] = np.nan
    data = mc.from_arrays(**counts)
    assert concerned(mc.map_areas(data, value, pooled_years=3), "unequal-years") == ["A"]
    last_year = mc.map_areas(data, value)
    assert concerned(last_year, "area-without-a-value") == ["A"] and not concerned(
        last_year, "areas-with-missing-cells"
    )
    assert last_year.to_frame().loc[0, ["value", "deaths", "expected"]].isna().all()


@pytest.mark.parametrize("has_counts", [True, False])
@pytest.mark.parametrize(("is_open", "code"), [(True, "early-open-group"), (False, "rests-on-the-closure")])
def test_ages_that_end_early_are_warned_of(counts, has_counts, is_open, code):
    deaths, exposure = (counts.pop(name)[..., :16] for name in ("deaths", "exposure"))
    cells = {"deaths": deaths, "exposure": exposure} if has_counts else {"m": deaths / exposure}
    data = mc.from_arrays(**counts | cells | {"ages": counts["ages"][:16], "open_ended": is_open})
    assert code in [warning.code for warning in mc.map_areas(data).warnings]


def test_a_sum_of_areas_is_said_to_stay_crude(counts):
    for name in ("deaths", "exposure"):
        counts[name][5] = counts[name][:2].sum(0)
    assert concerned(mc.map_areas(mc.from_arrays(**counts), "shrunk-ratio"), "sums-stay-crude") == ["F"]


def test_without_deaths_there_is_no_ratio(counts):
    counts["deaths"][:, 2] = 0
    with pytest.raises(mc.MortalityError, match="no deaths to compare in 2023"):
        mc.map_areas(mc.from_arrays(**counts), "shrunk-ratio")
