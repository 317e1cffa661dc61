"""`mortality map`."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from tests.support.districts import Districts, as_csv
from tests.support.shared import shared


def write_areas(*names):
    """Write a file with a population of each name."""
    districts = Districts(len(names))
    table = pd.read_csv(io.BytesIO(as_csv(districts.data(np.random.default_rng(0), 1.0, 80_000))))
    table["population"] = table["population"].map(dict(zip(districts.names, names, strict=True)))
    table.to_csv("areas.csv", index=False)


def test_by_default_it_maps_the_last_years_e65_of_every_sex(mortality):
    printed = json.loads(mortality("map spain-simulated --json").out)
    tables = mc.values(mc.load("spain-simulated"), age=65).set_index(["population", "sex"])["life_expectancy"]
    assert len(printed["areas"]) == 34 and printed["unmatched"] == []
    assert [row["population"] for row in printed["others"]] == ["Spain", "Spain"]
    for row in printed["areas"]:
        assert row["area"] == row["population"] and row["lower_95"] < row["value"] < row["upper_95"]
        # Chiang spreads a five-year group's deaths evenly, and a life table along a rising hazard.
        assert row["value"] == pytest.approx(tables[row["population"], row["sex"]], abs=0.1)


def test_life_tables_give_their_own_expectancy(mortality):
    (row,) = json.loads(mortality("map usa --sex female --year 2019 --json").out)["areas"]
    assert row["value"] == pytest.approx(20.92, abs=0.005) and row["lower_95"] is None


@pytest.mark.parametrize(
    ("file", "names", "column", "labels"),
    [
        ("two-areas-shp.zip", ["Sur", "Norte"], "NAME", ["Norte", "Sur"]),
        ("two-levels.geojson", ["Norte", "Sur"], "NUTS_ID", ["XX11", "XX12"]),
        ("real/cb_2018_us_state_20m.zip", ["Alaska", "Ohio"], "STUSPS", ["AK", "OH"]),
        ("real/cb_2018_us_state_20m.zip", ["AK", "OH", "TX"], "NAME", ["Alaska", "Ohio", "Texas"]),
        ("real/NUTS_RG_60M_2021_3035_LEVL_2.geojson", ["Madrid", "Piemonte"], "NUTS_ID", ["ES30", "ITC1"]),
    ],
)
def test_published_maps_join(mortality, file, names, column, labels):
    write_areas(*names)
    Path("map").write_bytes(shared(f"samples/open/{file}").read_bytes())
    printed = json.loads(mortality("map areas.csv --boundaries map --json --strict").out)
    by_name = sorted(printed["areas"], key=lambda row: row["population"])
    assert [row["columns"][column] for row in by_name] == labels and printed["unmatched"] == []


def test_unmatched_names_are_listed_and_warned_of(mortality):
    write_areas("District 0000", "District 0001", "Atlantis")
    Path("map.geojson").write_bytes(Districts(3).geojson())
    printed = mortality("map areas.csv --boundaries map.geojson --value smoothed-ratio --json --strict", code=3)
    assert json.loads(printed.out)["unmatched"] == ["Atlantis"] and "Atlantis" in printed.err
    assert json.loads(mortality("map areas.csv --boundaries map.geojson --join code --json").out)["areas"] == []


def test_it_writes_a_page_or_a_table(mortality):
    mortality("map spain-simulated --value shrunk-ratio --pooled-years 3 --out map.html")
    page = Path("map.html").read_text(encoding="utf-8")
    assert page.count('class="plotly-graph-div"') == 6 and "2018-2020, shrunk, females" in page
    assert "Simulated data" in page and "<script src" not in page
    mortality("map spain-simulated --out map.csv")
    assert pd.read_csv("map.csv")["value"].between(15, 25).sum() == 36


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("spain-simulated --age 67", "within the group 65-69"),
        ("spain-simulated --year 2031", "no year 2031"),
        ("spain-simulated --join name", "boundaries of your own"),
        ("spain-simulated --value smr", "Unknown value"),
        ("spain-simulated --value crude-ratio --age 65", "all the data's ages"),
        ("spain-simulated --value crude-ratio --population Madrid", "One population"),
        ("spain-simulated --pooled-years 0", "pooled_years"),
        ("spain-simulated --out map.png", "FILE.html"),
        ("spain-simulated --boundaries absent.zip", "absent.zip"),
        ("usa --value crude-ratio", "only rates"),
    ],
)
def test_what_cannot_be_mapped_is_refused(mortality, line, cause):
    assert cause in mortality(f"map {line}", code=2).err
