"""What only the description of an SOA table says reaches the reader."""

import pytest

import mortality_core as mc
from mortality_core.data.readers.formats.containers import Unpacker
from tests.support.small_files import soa_csv, xtbml


def titles(content):
    (sheet,) = Unpacker(None, []).sheets("t", content)
    return [first for first, second, *_ in sheet.cells.tolist() if second == ""]


def test_the_age_basis_stands_under_the_name():
    assert titles(xtbml()) == ["A table", "Basis: Age Last Birthday, at the policy anniversary"]
    assert titles(soa_csv()) == ["A table", "Population table, age nearest birthday"]
    assert titles(xtbml(kind="Population Mortality")) == ["A table", "Population table, age last birthday"]
    assert titles(xtbml(description="Basis: Private Sector.")) == ["A table"]


@pytest.mark.parametrize(
    ("name", "description", "sex"),
    [
        ("SIM71", "1971 Population Experience - Males (SIM71)", "male"),
        ("Static Tables", "Static Table, Annuitant, Female", "female"),
        ("Basic Table - Female", "As for males, set back.", "female"),
        ("Table B", "80% Male", ""),
        ("Table U", "Males and females", ""),
    ],
)
def test_the_sex_is_the_description_s_if_the_name_has_none(name, description, sex):
    (population,) = mc.read(("t.xml", xtbml(name, description)), year=2019).populations
    assert population.sex == sex
