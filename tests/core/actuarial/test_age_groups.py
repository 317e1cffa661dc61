"""Age groups, split into single ages."""

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from tests.support.shared import hmd, shared
from tests.support.tables import expectancy, kannisto, one_year


def test_groups_split_into_single_ages_and_back():
    single = one_year(range(50, 95), m=kannisto(range(50, 95)))
    q = 1 - np.prod(1 - single.q.reshape(9, 5), axis=1)
    grouped = one_year(range(50, 95, 5), q=q)
    np.testing.assert_allclose(mc.life_table(grouped, abridged=True)["qx"][:9], q)
    np.testing.assert_allclose(mc.life_table(grouped)["qx"][:45], single.q.ravel(), rtol=0.01)


def test_a_five_year_rate_of_0_6_keeps_survivors_positive():
    table = mc.life_table(one_year(range(70, 100, 5), m=[0.03, 0.05, 0.1, 0.2, 0.35, 0.6]))
    assert table["qx"].between(0, 1).all() and (table["lx"] > 0).all()


@pytest.fixture(scope="module")
def grouped():
    files = (shared(f"samples/{name}_5x1_Spain.txt") for name in ("Deaths", "Exposures"))
    return mc.read(*files).select(sex="male", years=(2000, 2000))


def test_age_groups_are_as_close_to_single_ages_as_grevilles_formula(grouped):
    single = hmd("ESP").select(sex="male", years=(2000, 2000))
    assert [expectancy(single, age=age) for age in (65, 85)] == pytest.approx([16.64, 5.32], abs=0.005)
    for age in (0, 65, 85):
        assert expectancy(grouped, age=age) == pytest.approx(expectancy(single, age=age), abs=0.04)


def test_a_given_m_is_kept(grouped):
    table = mc.life_table(grouped, abridged=True)[:22]
    np.testing.assert_allclose(table["mx"], grouped.m[0, 0, :22], rtol=1e-9)
    np.testing.assert_allclose(table["mx"], table["dx"] / table["Lx"], rtol=1e-9)
    assert table["mx"][18] == pytest.approx(0.1491, abs=5e-5)


@pytest.mark.parametrize("columns", [["mx", "qx"], ["mx", "ax"], ["qx", "ax"], ["mx", "qx", "lx", "ax"]])
def test_a_publishers_own_ax_or_m_gives_its_own_table(columns):
    published = pd.read_csv(shared("samples/wpp-abridged.csv.gz"))
    published = published.query("Location == 'World' and Sex == 'Male' and Time == 2019")
    ours = mc.life_table(mc.read(published[["Time", "AgeGrp", *columns]]), abridged=True)[:21]
    for name in ("mx", "qx", "Lx", "ex"):
        np.testing.assert_allclose(ours[name], published[name][:21], rtol=1e-4)


@pytest.mark.parametrize(("ax", "lived"), [(2.0, 2.0), (0.4, 2.0), (12.0, None)])
def test_ax_in_years_or_as_a_share_but_not_an_annuity(ax, lived):
    rows = "".join(f"2000,{age},{0.01 * 1.5**n},{ax}\n" for n, age in enumerate(range(60, 90, 5)))
    data = mc.read(("table.csv", f"year,age,mx,ax\n{rows}".encode()))
    expected = 1 - np.exp(-0.05) if lived is None else 0.05 / (1 + (5 - lived) * 0.01)
    assert data.q[0, 0, 0] == pytest.approx(expected)
    assert any("ax" in note.split() for note in data.notes) == (ax != lived)
