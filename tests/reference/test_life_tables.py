"""Expectancies and annuities against the publishers' own columns."""

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from tests.support.shared import shared


@pytest.mark.parametrize("columns", [["Year", "Age", "mx"], ["Year", "Age", "mx", "qx", "lx"]])
def test_hmd_expectancies(columns):
    published = pd.read_csv(shared("samples/mltper_1x1.txt"), sep=r"\s+", skiprows=2)
    data = mc.read(published[columns]).select(sex="male")
    for year, rows in published.groupby("Year"):
        ours = mc.life_table(data, year=year)["ex"].to_numpy()
        np.testing.assert_allclose(ours[[0, 65]], rows["ex"].to_numpy()[[0, 65]], atol=0.02)


def test_ssa_annuities():
    path = shared("samples/ssa-males.csv")
    published, data = pd.read_csv(path, skiprows=4).set_index(["Year", "x"])["a(x)"], mc.read(path)
    assert published[2000, 65] == 13.2979
    for year in (*data.years[::25], 2000):
        for age in range(111):
            ours = mc.values(data, year=int(year), age=age, interest=0.023)["annuity_due"][0]
            assert ours == pytest.approx(published[year, age], abs=0.001), (year, age)
