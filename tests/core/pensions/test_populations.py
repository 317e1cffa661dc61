"""Which rates a life takes, by its sex and by its label."""

from dataclasses import replace

import pandas as pd
import pytest

import mortality_core as mc
from mortality_core.actuarial.bases.standard import StandardTable
from tests.core.pensions.direct import book_of, makeham_q
from tests.support.books import SULT
from tests.support.findings import codes

DAY = "2019-12-31"
LABELS = ["L'Aquila", "Plan A, old", "B", "B'", "<=10k"]


@pytest.fixture(scope="module")
def places():
    rows = [
        (name, "male", 2020, age, makeham_q(age) * (1 - 0.1 * number))
        for number, name in enumerate(LABELS)
        for age in range(60, 100)
    ]
    return mc.read(pd.DataFrame(rows, columns=["population", "sex", "year", "age", "qx"]))


def test_a_label_finds_its_population_as_written(places):
    labels = [*LABELS, "l\N{RIGHT SINGLE QUOTATION MARK}aquila"]
    file = pd.DataFrame({"sex": "M", "age": 70, "annual_amount": 1, "frequency": 1, "population": labels[:5] * 2})
    for book, names in ((mc.read_book(file), LABELS * 2), (book_of({"age": 70, "population": labels[5]}), LABELS[:1])):
        expected = [mc.value_pension(places, age=70, year=2020, member=name).total for name in names]
        assert mc.value_book(book, places, DAY, 0.02).policies()["value"].tolist() == pytest.approx(expected)


def test_a_label_with_no_population_and_a_sex_with_no_rates_have_their_own_causes(places):
    policies = [{"population": "B"}, {"population": "B''"}, {"population": "B", "sex": "female"}]
    result = mc.value_book(book_of(*({"age": 70} | policy for policy in policies)), places, DAY, 0.02)
    no_population, no_women = result.left_out()["fault"]
    assert "B''" in no_population and "women" not in no_population and "women" in no_women


def test_a_basis_that_values_other_policies_has_its_reason_for_no_change(places):
    book = book_of({"age": 70, "population": "B"}, {"age": 70, "population": "C"})
    value = mc.value_book(book, SULT, DAY, 0.02)
    table = value.beside({"Places": places})
    assert table["change"].isna().tolist() == [False, True]
    assert [note for note in table.attrs["notes"] if note.startswith("Places")]


@pytest.mark.parametrize(
    ("name", "sexes", "expected"),
    [
        ("Annuitants, males", ["male", "female"], ["table-of-the-other-sex"]),
        ("tabla_mujeres.csv", ["male"], ["table-of-the-other-sex"]),
        *((name, ["female"], ["table-of-the-other-sex"]) for name in ("PERM2020", "TGH05", "S3PMA", "AM92", "qx_M")),
        *((name, ["male"], ["table-of-the-other-sex"]) for name in ("GRF95", "TF 00-02", "PCFA00")),
        *((name, ["male", "female"], []) for name in ("IAM2012", "PASEM2010", "M and F", "GAM94", "TERM")),
        ("Annuitants, males", ["male"], []),
        ("Males and females", ["male", "female"], []),
        ("Annuitants", ["male", "female"], []),
    ],
)
def test_a_table_that_is_of_one_sex_by_its_name_alone(name, sexes, expected):
    cells = pd.DataFrame({"age": range(60, 131), "kind": "ultimate", "step": 0, "sex": ""})
    table = StandardTable(name, cells.assign(value=cells["age"].map(makeham_q)))
    book = book_of(*({"age": 70, "sex": sex} for sex in sexes))
    assert codes(mc.value_book(book, mc.Basis._of(table).adjusted(0.9), DAY, 0.02).warnings) == expected
    for_men = mc.Basis._of(replace(table, cells=table.cells.assign(sex="male")))
    mixed = book_of({"age": 70}, {"age": 70, "sex": "female"}, {"age": 70, "spouse_age": 66, "reversion": 0.5})
    assert mc.value_book(mixed, for_men, DAY, 0.02).left_out()["row"].tolist() == [2, 3]
