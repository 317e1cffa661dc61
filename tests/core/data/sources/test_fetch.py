"""What a fetch gives: the numbers, the boundaries, the citation, and the same numbers by hand and from its files."""

import io
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from mortality_core.data.archive import data_to_archive
from mortality_core.data.boundaries import best_boundaries, read_boundaries
from mortality_core.data.sources.failures import FetchError
from mortality_core.reporting.exports.data_files import data_files
from mortality_core.reporting.exports.provenance import provenance
from mortality_core.reporting.exports.report import report
from mortality_core.reporting.exports.script import script
from tests.support.findings import codes, the
from tests.support.publishers import ITALY, Fault, at, country, simulated_place, sum_of, true_rates

NORTH = {code: ITALY[code][0] for code in ("ITC1", "ITC2", "ITC3")}


def by_hand(publishers, addresses):
    return mc.read(
        *((f"download ({number})", publishers.reply(address)[1]) for number, address in enumerate(addresses))
    )


def codes_on_the_map(data):
    areas = data.boundaries.match(data.populations)
    return {
        population.code: area if area is None else data.boundaries.areas[area].aliases[0]
        for population, area in zip(data.populations, areas, strict=True)
    }


def test_italys_regions(publishers):
    data = mc.fetch("eurostat", "Italy", regions=True)
    assert data.describe() == "44 populations, years 1990-2024, ages 0-100+, given as counts"
    assert data.total == "Italy" and {code: name for name, _, code in data.populations if code != "IT"} == {
        code: name for code, (name, *_) in ITALY.items()
    }
    lazio, row = publishers.places["ITI4"], data.position("Lazio (female)")
    assert data.deaths[row, -1, 65] == lazio.deaths[1, at(2024), 65]
    assert data.exposure[row, -1, 65] == lazio.population[1, at(2024) :, 65].mean()
    assert codes_on_the_map(data) == {"IT": None} | {code: code for code in ITALY} and len(data.boundaries.areas) == 21
    assert data.boundaries.credit == "© EuroGeographics for the administrative boundaries"
    assert by_hand(publishers, data.source.addresses).fingerprint == data.fingerprint


def test_the_addresses_of_a_failure_give_the_same_numbers(publishers):
    publishers.places = country("IT", "Italy", NORTH)
    publishers.faults.append(Fault(status=403, body=b""))
    with pytest.raises(FetchError) as caught:
        mc.fetch("eurostat", "IT", regions=True)
    *tables, outlines = caught.value.addresses.values()
    assert by_hand(publishers, tables).fingerprint == mc.fetch("eurostat", "IT", regions=True).fingerprint
    assert outlines.startswith("https://gisco-services.ec.europa.eu/")


def test_codes_of_a_later_version_are_found(publishers):
    publishers.places = country("IT", "Italy", NORTH | {"ITC9": "Nuova"}) | country("FR", "France", {"FR10": "Paris"})
    data = mc.fetch("eurostat", "IT", regions=True)
    assert codes_on_the_map(data) == {"IT": None, "ITC9": None} | {code: code for code in NORTH}
    assert "Nuova" in the("no-boundaries", data.notes)


def test_the_boundaries_are_of_the_version_that_fits(publishers):
    publishers.places = country("NL", "Netherlands", {"NL11": "Groningen", "NL31": "Utrecht (NUTS 2021)"})
    publishers.outlines = {2024: ["NL11", "NL35"], 2021: ["NL11", "NL31"]}
    data = mc.fetch("eurostat", "nl", regions=True)
    assert codes_on_the_map(data) == {"NL": None, "NL11": "NL11", "NL31": "NL31"}
    assert "no-boundaries" not in codes(data.notes)


@pytest.mark.parametrize(
    "fault",
    [
        Fault("NUTS_RG", 404, b""),
        Fault("NUTS_RG", body={"features": [{"properties": {}}]}),
        Fault("NUTS_RG", body={"type": "FeatureCollection", "features": [{"properties": {"NUTS_ID": "ITC1"}}]}),
    ],
)
def test_without_boundaries_the_data_are_kept(publishers, fault):
    publishers.places = country("IT", "Italy", NORTH)
    publishers.faults.append(fault)
    with pytest.warns(mc.MortalityWarning, match="https://gisco-services.ec.europa.eu/.*2024"):
        data = mc.fetch("eurostat", "IT", regions=True)
    assert data.boundaries is None and len(data.populations) == 8
    assert mc.fetch("eurostat", "IT", regions=True).boundaries


@pytest.mark.parametrize(("asked", "code", "name"), [("GR", "EL", "Greece"), ("gb", "UK", "United Kingdom")])
def test_iso_codes_lead_to_eurostats(publishers, asked, code, name):
    publishers.places = {code: simulated_place(name)}
    assert mc.fetch("eurostat", asked).populations[0] == (name, "male", code)


def test_a_country_of_one_region(publishers):
    publishers.places = country("MT", "Malta", {"MT00": "Malta"})
    data = mc.fetch("eurostat", "MT", regions=True)
    assert data.labels == ("Malta (male)", "Malta (female)") and "no-regions" in codes(data.notes)
    assert "demo_magec" in str(data.source) and data.name.startswith("Malta, 2")


@pytest.mark.parametrize(("level", "count"), [("regions", 19), ("provinces", 52)])
def test_ines_tables_join_the_built_in_maps(publishers, level, count):
    data = mc.fetch("ine", **{level: True})
    males = data.select(sex="male")
    areas = best_boundaries(males.populations).match(males.populations)
    assert data.total == males.labels[0] == "Spain" and sorted(areas[1:]) == list(range(count))
    assert {"Madrid", "Illes Balears", "La Rioja", "Ceuta", "Melilla"} <= set(males.labels)
    assert data.age_labels[:3] + data.age_labels[-2:] == ("0", "1-4", "5-9", "90-94", "95+")
    assert data.usable[..., :-1].all()
    assert by_hand(publishers, data.source.addresses).fingerprint == data.fingerprint

    rates = true_rates(0, 2024)
    assert males.q[0, -1, 14] == pytest.approx(1 - np.exp(-rates[65:70].sum()), rel=1e-6)
    assert rates[66] < males.m[0, -1, 14] < rates[68] and rates[95] < males.m[0, -1, -1] < rates[100]
    table = publishers.reply(data.source.addresses[0])[1].decode()
    written = table.partition("Melilla;Hombres;De 65 a 69 años;Riesgo de muerte;2024;")[2].split()[0]
    assert males.q[males.position("Melilla"), -1, 14] == pytest.approx(float(written.replace(",", ".")) / 1000)


def test_ines_nation_keeps_its_single_ages(publishers):
    data = mc.fetch("ine")
    assert data.labels[0] == "Spain (male)" and data.age_labels[-2:] == ("99", "100+")
    assert data.m[1, -1, 65] == pytest.approx(true_rates(1, 2024)[65], rel=1e-6)


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("ine", {}),
        ("ine", {"regions": True}),
        ("eurostat", {"country": "IT"}),
        ("eurostat", {"country": "IT", "regions": True}),
    ],
)
def test_its_files_read_back_to_the_same_numbers(publishers, source, options):
    places = publishers.places = country("IT", "Italy", NORTH)
    places["ITC2"] = places["ITC2"].during(2005, 2020)
    places["ITC1"].deaths[0, 3, [101, 102]] += 7
    data = mc.fetch(source, **options)
    table, *outlines = data_files(data, Path("latest.csv")).values()
    again = mc.read(("latest.csv", table))
    assert (again.populations, again.total, again.age_labels) == (data.populations, data.total, data.age_labels)
    pd.testing.assert_frame_equal(again.to_frame(), data.to_frame(), rtol=1e-12)
    assert len(pd.read_csv(io.BytesIO(table))) >= data.usable.sum()
    assert len(outlines) == bool(data.boundaries)
    for content in outlines:
        assert read_boundaries("latest.geojson", content).match(again.populations) == data.boundaries.match(
            data.populations
        )

    (archive,) = data_files(data, Path("latest.zip")).values()
    again = mc.read(("latest.zip", archive))
    assert (again.fingerprint, again.source, again.notes) == (data.fingerprint, data.source, data.notes)
    assert bool(again.boundaries) == bool(data.boundaries)


def test_the_exports_cite_the_source(publishers):
    publishers.places = {"IT": sum_of("Italy", [simulated_place("")])}
    data = mc.fetch("eurostat", "IT")
    run = mc.Study(model="lc-svd", selection={"sex": "male", "ages": [60, 79]}).run(data)._run
    citation = str(data.source)
    assert citation.startswith(f"Eurostat, demo_magec and demo_pjan, fetched on {data.source.fetched}")
    assert citation in report(run) and citation in list(provenance(run)["value"])
    assert f"# Source: {citation}." in script(run.study, run.data)


def test_an_archives_source_cannot_put_code_into_a_script(publishers):
    data = mc.fetch("eurostat", "IT")
    forged = replace(data, source=data.source._replace(tables="x\nprint(1)\rprint(2)"))
    assert mc.read(("forged.zip", data_to_archive(forged))).source.tables == "x print(1) print(2)"


def test_a_sound_fetch_warns_of_nothing(publishers):
    with warnings.catch_warnings(action="error"):
        assert codes(mc.fetch("eurostat", "IT").notes) == ["note"]
