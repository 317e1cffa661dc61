"""The tables to price with, in the workbook and as XTbML."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from pymort import MortXML

import mortality_core as mc
from mortality_core.reporting.exports.files import FILES
from mortality_core.reporting.exports.pricing_tables import pricing_tables
from mortality_core.reporting.view import View

TERMS = {"age": 65, "year": 2030, "cohort": True, "paths": 200}
CASES = {
    "grouped": {"data": "spain-simulated", "selection": {"populations": "Madrid", "sex": "male"}, "model": "auto"},
    "single": {"data": "usa", "selection": {"sex": "male", "ages": (55, 89), "years": (1990, 2019)}, "model": "m7"},
}


@pytest.fixture(scope="module", params=CASES)
def results(request):
    return mc.Study(**CASES[request.param], valuation=TERMS).run()


@pytest.fixture(scope="module")
def book(results):
    return pd.read_excel(io.BytesIO(FILES["workbook.xlsx"](results._run, View())), None, engine="calamine")


def grid(book, kind):
    (sheet,) = (sheet for name, sheet in book.items() if name.startswith(f"{kind} ") and name.endswith(" M"))
    return sheet.set_index("age").select_dtypes("number").dropna(axis=1, how="all")


def test_the_sheets_give_the_values_and_agree_with_each_other(results, book):
    q, born, falls = (grid(book, kind) for kind in ("q", "Born", "Improvement"))
    assert q.index[-1] == 120 and (np.diff(q.index) == 1).all()
    cohort = born.loc[65:, 1965].to_numpy()
    assert cohort.tolist() == [q.at[age, 1965 + age] for age in range(65, 121)]
    annuity = np.cumprod([1, *((1 - cohort[:-1]) / 1.02)]).sum()
    assert annuity == pytest.approx(results.table("tables/values")["annuity_due"][0], rel=1e-9)
    np.testing.assert_allclose(q[2040] * (1 - falls[2041]) * (1 - falls[2042]), q[2042])


def test_the_first_sheet_lists_the_others_and_no_group_passes_for_an_age(results, book):
    first, *others = book
    assert first == "Contents" and book[first].iloc[-len(others) :, 0].tolist() == others
    is_grouped = results.data.widths.max() > 1
    for name in ("Projected q", "Observed q", "Fitted q"):
        assert ("age" in book[name], "age group" in book[name]) == (not is_grouped, is_grouped)


def test_xtbml_is_read_by_another_library_and_by_ours(results, book, tmp_path):
    results.to_xtbml(tmp_path / "tables.zip")
    archive = zipfile.ZipFile(tmp_path / "tables.zip")
    (name,) = archive.namelist()
    q = grid(book, "q")
    theirs = MortXML(archive.read(name).decode()).Tables[0].Values["vals"].unstack()
    np.testing.assert_allclose(theirs, q, atol=1e-10)
    ours = mc.read_basis((name, archive.read(name)))
    np.testing.assert_allclose(ours.q("male", range(60, 110), 2050), q.loc[60:109, 2050], atol=1e-10)


def test_stored_rates_that_this_version_does_not_give_are_not_passed_off():
    other = mc.Study(**CASES["single"] | {"model": "cbd"}).run()._run
    mixed = type(other)(other.study.but(model="lc-svd"), other.data, other.parts)
    tables, missing = pricing_tables(other)
    assert len(tables) == 1 and not missing
    tables, missing = pricing_tables(mixed)
    assert not tables and len(missing) == 1
    with pytest.raises(mc.MortalityError):
        FILES["xtbml.zip"](mixed, View())
