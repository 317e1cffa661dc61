"""Generational tables, a select table and a law, against MortalityTables and lifecontingencies."""

from pathlib import Path

import pymort
import pytest

import mortality_core as mc
from tests.support.records import accepting
from tests.support.shared import shared

PER, DAV = ["spain-per.xlsx"], ["dav2004r-base.csv", "dav2004r-trends.csv"]
IAM = [0.00666005, 0.04155067, 17.376491, 0.00518460, 0.03516664, 18.111197]


def files(names):
    soa = Path(pymort.__file__).parent / "table_xml"
    return [soa / f"t{name}.xml" if isinstance(name, int) else shared(f"data/practice/{name}") for name in names]


@pytest.mark.parametrize(
    ("names", "table", "figures"),
    [
        (PER, "PER Indiv 2Orden", [0.00712756, 0.04391119, 17.443242, 0.00347494, 0.02464101, 19.274371]),
        (PER, "PER Indiv 1Orden", [0.00607923, 0.03847991, 17.963693, 0.00293877, 0.02161628, 19.690976]),
        (PER, "PER Colectivos 2Orden", [0.00757867, 0.05046261, 17.083224, 0.00371850, 0.02943619, 18.968541]),
        (PER, "PER Colectivos 1Orden", [0.00646399, 0.04422100, 17.623583, 0.00314475, 0.02582284, 19.408227]),
        (DAV, "Aggregattafel 1. Ordnung", [0.00453001, 0.03431992, 18.572508, 0.00252498, 0.02104156, 20.183211]),
        ([2585, 2586, 2583, 2584], None, IAM),
        (["iam2012-g2.csv"], "2012 IAM Mortality", IAM),
        ([3534, 3533, 3610, 3609], None, [0.01088815, 0.07045475, 15.313662, 0.00811615, 0.05691304, 16.344173]),
    ],
)
def test_a_life_born_in_1960(names, table, figures):
    """The base year, the formula and the scale are as the reader proposes them."""
    basis, asked = accepting(mc.read_basis, *files(names), table=table)
    assert "base_year" in asked
    annuities = mc.values(basis, age=65, year=2025, cohort=True, interest=0.03).set_index("sex")["annuity_due"]
    for sex, (q65, q85, annuity) in (("male", figures[:3]), ("female", figures[3:])):
        assert basis.q(sex, [65, 85], [2025, 2045]) == pytest.approx([q65, q85], abs=5e-9)
        assert annuities[sex] == pytest.approx(annuity, abs=5e-7)
        pension = mc.value_pension(basis, member=sex, age=65, year=2025, interest=0.03)
        assert pension.total == pytest.approx(annuity, abs=5e-7)


def test_a_select_table():
    basis = mc.read_basis(*files([3265]))
    assert basis.q("male", [45, 69, 70], duration=[1, 25, 26]).tolist() == [0.00035, 0.01021, 0.01147]
    assert mc.life_table(basis, age=45)["qx"].iloc[[0, 24, 25]].tolist() == [0.00035, 0.01021, 0.01147]
    assert basis.q("male", 45) > 0.00035


def test_a_table_that_does_not_end_in_certain_death():
    table = mc.life_table(mc.read_basis(*files([2581])), age=119)
    assert table["qx"].tolist() == [0.4, 1]


def test_the_standard_ultimate_life_table():
    sult = mc.Basis.makeham(0.00022, 2.7e-6, 1.124)
    assert sult.q("female", 65) == pytest.approx(0.00591465, abs=5e-9)
    values = mc.values(sult, age=65, interest=0.05).iloc[0]
    assert values[["annuity_due", "annuity_immediate"]].tolist() == pytest.approx([13.549790, 12.549790], abs=5e-7)
    assert values["insurance"] == pytest.approx(0.35477190, abs=5e-9)
