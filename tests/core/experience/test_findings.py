"""The warnings of records as data, and their way through the files that hold records, cells, books and curves."""

import io
import json
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from mortality_core._util.findings import Finding, as_notes
from mortality_core._util.messages import Message, model_name
from mortality_core._util.stored_messages import stored
from mortality_core.data.archive import WITH_FINDINGS, WITH_INPUTS
from mortality_core.experience.cells import SMALL_CELLS, Cells
from mortality_core.experience.exposure import count_exposure
from mortality_core.experience.graduation import check_graduation
from mortality_core.experience.lives import Lives
from mortality_core.experience.sample import simulate_lives
from mortality_core.experience.window import DEATHLESS_START
from mortality_core.pensions.book import Policies
from mortality_core.pensions.discount import Discount
from mortality_core.pensions.sample import simulate_policies
from mortality_core.settings.portfolio import Counting
from tests.support.records import csv

HEADER = "birth_date,entry_date,exit_date,died"
DEATH = "1940-01-01,2010-01-01,2015-06-01,1"
SURVIVOR = "1941-01-01,2010-01-01,2016-06-01,0"
MARKED_NOTE = Message("Set against ", model_name("cbd"), ", and not against the group m7.")


def codes(findings):
    return [finding.code for finding in findings]


def as_data(texts):
    return [stored(finding) for finding in as_notes(texts)]


@pytest.fixture(scope="module")
def cells():
    """The cells of an extract that lacks its early deaths, whose warning has a remedy."""
    lives = simulate_lives(3000, None, (2010, 2019), seed=3)
    survived = lives.spells["exit"] >= np.datetime64("2015-01-01").astype(float)
    return count_exposure(replace(lives, spells=lives.spells[survived], notes=(*lives.notes, MARKED_NOTE)), Counting())


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ([HEADER, DEATH, SURVIVOR], []),
        ([HEADER, DEATH, SURVIVOR, "1942-01-01,2010-01-01,2009-01-01,0"], ["records-left-out"]),
        ([HEADER, SURVIVOR], ["records-without-deaths"]),
        ([HEADER, DEATH, SURVIVOR, "1942-01-01,2010-01-01,2010-01-01,0"], ["records-without-time"]),
        (
            [
                "birth_date,entry_date,exit_date,death_date",
                "1940-01-01,2010-01-01,2015-06-01,2015-06-01",
                "1941-01-01,2010-01-01,2012-06-01,2016-06-01",
            ],
            ["deaths-after-exit"],
        ),
    ],
)
def test_common_faults_of_records_have_their_codes(lines, expected):
    assert codes(mc.exposure_table(mc.read_records(csv(*lines))).attrs["warnings"]) == expected


def test_a_law_and_a_graduation_that_do_not_converge_are_grave():
    young_deaths = [f"60,{age},1" for age in (60.1, 60.2, 60.3, 60.4, 60.5)]
    records = mc.read_records(csv("entry_age,exit_age,died", *young_deaths, "60,99,0", "60,98,0"))
    graduation = pd.DataFrame()
    graduation.attrs["converged"] = False
    warnings = [*mc.fit_law(records).attrs["warnings"], *check_graduation(graduation)]
    assert codes(warnings) == ["law-not-converged", "graduation-not-converged"]
    assert {warning.severity for warning in warnings} == {"grave"}


def test_data_from_records_carry_the_finding_that_stops_their_sharing():
    assert len(SMALL_CELLS.among(mc.exposure(mc.read_records(csv(HEADER, DEATH, SURVIVOR))).notes)) == 1
    assert not SMALL_CELLS.among(mc.exposure(mc.simulate_records(10)).notes)


def test_cells_keep_their_findings_and_marks_in_json(cells):
    again = Cells.of_facts(cells.frame, json.loads(json.dumps(cells.facts)))
    assert DEATHLESS_START.among(again.warnings) and as_data(again.warnings) == as_data(cells.warnings)
    assert as_data(again.notes) == as_data(cells.notes) and again.fingerprint == cells.fingerprint


def test_cells_of_format_2_get_back_their_remedies(cells):
    sentences = {"notes": list(map(str, cells.notes)), "warnings": list(map(str, cells.warnings))}
    again = Cells.of_facts(cells.frame, cells.facts | sentences)
    (warning,) = again.warnings
    assert (warning.severity, warning.remedies) == (cells.warnings[0].severity, cells.warnings[0].remedies)
    assert again.notes[0].code == "simulated-records" and again.fingerprint == cells.fingerprint


def test_a_curve_keeps_its_notes_in_either_format():
    curve = Discount("curve.csv", np.array([1.0, 10.0]), np.array([0.02, 0.03]), (MARKED_NOTE,))
    again = Discount.of_facts(curve.frame, json.loads(json.dumps(curve.facts)))
    old = Discount.of_facts(curve.frame, {"name": curve.name, "notes": [str(MARKED_NOTE)]})
    assert as_data(again.notes) == as_data(curve.notes) and old.notes == curve.notes
    assert again.fingerprint == old.fingerprint == curve.fingerprint


def in_format_2(content):
    """Rewrite a file of records or a book with bare sentences for its findings."""
    rewritten = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as archive, zipfile.ZipFile(rewritten, "w") as old:
        facts = json.loads(archive.read("facts.json"))
        assert facts["format"] == WITH_FINDINGS
        facts |= {name: [finding["text"] for finding in facts[name]] for name in ("notes", "warnings")}
        old.writestr("facts.json", json.dumps(facts | {"format": WITH_INPUTS}))
        for name in set(archive.namelist()) - {"facts.json"}:
            old.writestr(name, archive.read(name))
    return rewritten.getvalue()


@pytest.mark.parametrize("kind", [Lives, Policies])
def test_records_and_books_keep_their_findings_in_either_format(kind, cells):
    sample = simulate_lives(5, None, (2010, 2019), seed=0) if kind is Lives else simulate_policies(5, seed=0)
    original = replace(sample, notes=(*sample.notes, MARKED_NOTE), warnings=cells.warnings)
    again = kind.from_bytes(original.to_bytes())
    assert as_data(again.warnings) == as_data(original.warnings) and as_data(again.notes) == as_data(original.notes)
    old = kind.from_bytes(in_format_2(original.to_bytes()))
    assert (old.notes, old.warnings) == (original.notes, original.warnings)
    assert isinstance(old.warnings[0], Finding) and old.warnings[0].remedies == original.warnings[0].remedies
