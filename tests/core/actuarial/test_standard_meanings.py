"""Standard tables by year of birth, by policy year and by age last birthday; their scales, sexes and empty cells."""

from importlib.resources import files

import numpy as np
import pytest

import mortality_core as mc
from mortality_core.inputs.kinds import STANDARD
from tests.support.random_meanings import AGES, rows_of, text_file, true_q, witness_columns
from tests.support.records import accepting

Q = np.append(true_q(AGES[:-1]), 1)
SOA = files("pymort") / "table_xml"


def table(*titles, **columns):
    return text_file(rows_of(titles, [("age", AGES), *columns.items()]))


def annuity(q):
    return np.cumprod([1, *((1 - q[:-1]) / 1.02)]).sum()


def test_survivors_by_year_of_birth_value_each_cohort():
    columns = []
    for born in range(1920, 1971):
        lx = np.cumprod([1, *(1 - true_q(AGES[:-1], born + AGES[:-1]))])
        first = max(1996 - born, 0)
        columns.append((born, np.where(first <= AGES, (1e5 * lx / lx[first]).round(), 0)))
    basis, asked = accepting(mc.read_basis, text_file(rows_of([], [("Age", AGES), *columns])))
    assert asked == ["years_are"]
    for born, age in ((1960, 65), (1920, 80), (1970, 30)):
        value = mc.values(basis, age=age, year=born + age, cohort=True)["annuity_due"].item()
        assert value == pytest.approx(annuity(true_q(AGES[age:], born + AGES[age:])), abs=2e-3)
    with pytest.raises(mc.MortalityError):
        mc.values(basis, age=65, year=2040, cohort=True)


def test_a_life_in_a_policy_year_moves_on_to_the_ultimate_rates():
    entry = AGES[40:108]
    select = [(year + 1, share * Q[entry + year]) for year, share in enumerate((0.4, 0.6, 0.8))]
    file = text_file(rows_of(["Select qx"], [("Issue age", entry), *select, ("Ultimate", Q[entry + 3])]))
    basis = mc.read_basis(file, duration=2)
    expected = annuity(Q[71:] * np.append([0.6, 0.8], np.ones(38)))
    assert mc.values(basis, age=71)["annuity_due"].item() == pytest.approx(expected)
    assert STANDARD.from_bytes(STANDARD.to_bytes(basis._rates)).policy_year == 2
    assert "one-policy-year-for-life" in {note.code for note in mc.read(file, duration=2, year=2019).notes}
    with pytest.raises(mc.DataError):
        mc.read_basis(table(qx=Q), duration=2)


def test_the_two_forms_of_an_soa_table_are_one_basis():
    nearest, last = (mc.read_basis(SOA / name) for name in ("t1082.xml", "t1102.xml"))
    ages = np.arange(50, 90)
    for duration in (None, 3):
        assert last.q("female", ages, duration=duration) == pytest.approx(
            nearest.q("female", ages, duration=duration), rel=0.02
        )
    assert mc.values(last)["annuity_due"].item() == pytest.approx(mc.values(nearest)["annuity_due"].item(), abs=0.005)


@pytest.mark.parametrize(
    ("header", "written", "questions"),
    [
        ("improvement", 0.015, []),
        ("improvement %", 1.5, []),
        ("improvement", -0.015, ["improvements_are"]),
        ("improvement", 1.5, ["improvements_are"]),
        ("improvement", -1.5, ["improvements_are"]),
        ("improvement factor", 0.985, ["improvements_are"]),
        ("Zork", 0.015, ["columns"]),
        ("Zork", 0.985, ["columns", "improvements_are"]),
    ],
)
def test_improvements_make_mortality_fall_however_they_are_written(header, written, questions):
    file = table(qx=Q, **{header: np.full(111, written)})
    basis, asked = accepting(mc.read_basis, file, base_year=2019, formula="compound")
    assert asked == questions
    assert basis.q("male", 65, 2029) == pytest.approx(Q[65] * 0.985**10)


def test_a_few_negative_improvements_are_no_question():
    file = table(qx=Q, improvement=np.where((AGES > 20) & (AGES < 45), -0.02, 0.01))
    assert mc.read_basis(file, base_year=2019, formula="compound").q("male", 30, 2020) == pytest.approx(1.02 * Q[30])


@pytest.mark.parametrize("cell", [None, "#REF!"])
@pytest.mark.parametrize(("column", "age"), [("qx", 0), ("qx", 95), ("qx", 110), ("improvement", 70)])
def test_an_empty_cell_is_warned_of(column, age, cell):
    columns = {"qx": Q.astype(object), "improvement": np.full(111, 0.01, dtype=object)}
    assert not mc.read_basis(table(**columns), base_year=2019, formula="compound").warnings
    columns[column][age] = cell
    for file in [table(**columns), table(qx=columns["qx"])][: 2 if column == "qx" else 1]:
        basis = mc.read_basis(file, base_year=2019, formula="compound")
        assert "empty-cells-in-table" in {warning.code for warning in basis.warnings}


def test_a_sex_in_a_footnote_is_the_tables():
    name, content = table(qx=Q)
    basis = mc.read_basis((name, content + b"\n\nSource: our own study of female pensioners"))
    assert basis.to_frame()["sex"].unique().tolist() == ["female"]


def test_a_basis_takes_the_graduated_rates_and_not_the_counts_beside_them():
    deaths, exposure = witness_columns("counts", Q)
    basis = mc.read_basis(table(qx=Q, deaths=(deaths * (1 + 0.05 * (-1) ** AGES)).round(), exposure=exposure))
    assert basis.q("male", [65, 66]) == pytest.approx(Q[65:67])
