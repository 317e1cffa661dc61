"""INE's CSV of Spain beside that of its regions, as they are after a user has handled them."""

import pytest

import mortality_core as mc
from tests.support.publishers import ine_csv

NATION, REGIONS = (ine_csv(table, range(2024, 2025)).decode("utf-8-sig") for table in (27153, 27154))


def read(regions=REGIONS, nation=NATION, encoding="utf-8"):
    return mc.read(("nation.csv", nation.encode(encoding)), ("regions.csv", regions.encode(encoding)))


@pytest.mark.parametrize(
    "regions",
    [
        REGIONS.replace(";", "\t"),
        REGIONS.replace(";", " ; ", 5),
        REGIONS.replace("Funciones", "FUNCIONES"),
        "Tablas de mortalidad\r\n\r\n" + REGIONS + "\r\nFuente: INE\r\n",
        "\n".join(";".join(reversed(line.split(";"))) + ";" for line in REGIONS.splitlines()),
    ],
    ids=["tabs", "spaces", "capitals", "titles", "columns reversed"],
)
def test_its_dialects_give_the_same_data(regions):
    assert read(regions, encoding="cp1252").fingerprint == read().fingerprint


def test_a_nation_among_the_regions_is_not_taken_twice():
    data = read(REGIONS.replace("01 Andalucía", "Total Nacional"))
    assert data.total == "Spain" and len(data.populations) == 57
    assert (data.q[0] == read().select(populations="Andalucía").q[0]).all()


@pytest.mark.parametrize(
    ("regions", "said"),
    [
        (REGIONS.replace(",", "."), "row 2: .* as 1.234,5"),
        (REGIONS.replace("Ambos sexos", "Todos", 1), "row 2: 'Todos'"),
        (REGIONS + "19 Melilla;Mujeres;0 años;Riesgo de muerte;2024;9\r\n", "another value"),
        (REGIONS.replace("Riesgo de muerte", "Otra"), "all of INE's functions"),
    ],
    ids=["decimal points", "a sex", "a conflict", "no q"],
)
def test_what_is_not_ines_is_named(regions, said):
    with pytest.raises(mc.DataError, match=said):
        read(regions)
