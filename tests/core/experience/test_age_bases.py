"""Expected deaths follow the lives' exact ages, however the exposure is split and the table counts its ages."""

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from tests.support.records import csv

B, C = 2e-5, 1.1


def integrated(start, end):
    """Gompertz's hazard, summed between two exact ages."""
    return B * (C**end - C**start) / np.log(C)


def table(shift, age_basis):
    lines = [f"{age},{-np.expm1(-integrated(age + shift, age + shift + 1)):.9f}" for age in range(50, 111)]
    return mc.read_basis(csv("age,qx", *lines, name="table.csv"), age_basis=age_basis)


@pytest.mark.filterwarnings("ignore::mortality_core.MortalityWarning")
@pytest.mark.parametrize(("shift", "age_basis"), [(0, "nearest"), (0.5, "last"), (-0.5, "reached")])
@pytest.mark.parametrize("split", ["calendar", "policy-year"])
@pytest.mark.parametrize("has_dates", [True, False])
def test_expected_deaths_are_the_laws(shift, age_basis, split, has_dates):
    random = np.random.default_rng(1)
    days_old = random.integers(60 * 365, 80 * 365, 300)
    entry = pd.Timestamp("2010-01-01") + pd.to_timedelta(random.integers(0, 900, 300), "D")
    ages = days_old / 365.25
    if has_dates:
        born = entry - pd.to_timedelta(days_old, "D")
        columns = {"birth_date": born, "issue_date": entry, "exit_date": entry + pd.Timedelta(days=1461)}
    else:
        columns = {"entry_age": ages, "exit_age": ages + 4}
    records = mc.read_records(pd.DataFrame(columns | {"died": 0}))
    found = mc.actual_to_expected(records, table(shift, age_basis), split=split, exposed="central")
    assert found["expected"].item() == pytest.approx(integrated(ages, ages + 4).sum(), rel=0.002)


@pytest.mark.filterwarnings("ignore::mortality_core.MortalityWarning")
@pytest.mark.parametrize(("age_basis", "codes"), [("last", ["whole-ages-on-moved-table"]), ("exact", [])])
def test_whole_ages_may_be_counted_as_the_tables_are(age_basis, codes):
    records = mc.read_records(csv("entry_age,exit_age,died", "65,68,1"))
    found = mc.actual_to_expected(records, table(0.5, age_basis), split="policy-year")
    assert [warning.code for warning in found.attrs["warnings"]] == codes
