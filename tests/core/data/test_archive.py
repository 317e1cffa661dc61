import io
import json
import pickle
import zipfile
from dataclasses import replace

import pytest

import mortality_core as mc
from mortality_core._util.findings import Finding
from mortality_core._util.messages import model_name
from mortality_core.data.archive import FORMAT, WITH_FINDINGS, data_from_archive, data_to_archive
from mortality_core.experience.cells import SMALL_CELLS
from mortality_core.reporting.wording import in_words

RISK = SMALL_CELLS.found("Words that no release has used.", populations=["Portfolio"])


@pytest.fixture
def bare():
    return mc.load("usa").select(ages=(60, 69), years=(2000, 2004))


def labels_of(content):
    return json.loads(zipfile.ZipFile(io.BytesIO(content)).read("data/labels.json"))


def with_labels(content, **changes):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(buffer, "w") as target:
        for name in source.namelist():
            is_labels = name == "data/labels.json"
            target.writestr(name, json.dumps(labels_of(content) | changes) if is_labels else source.read(name))
    return buffer.getvalue()


def test_notes_are_findings_and_leave_the_fingerprint_alone(bare):
    data = replace(bare, notes=("Plain text.", RISK))
    assert [note.code for note in data.notes] == ["note", "small-cells"]
    assert data.fingerprint == bare.fingerprint


@pytest.mark.parametrize(
    "step",
    [
        lambda data: data.select(sex="male", ages=(62, 65)),
        lambda data: data.take([1]),
        lambda data: data.without_years([2000]).select(),
        lambda data: data.with_q(data.q / 2),
        lambda data: pickle.loads(pickle.dumps(data)),
        lambda data: data_from_archive(data_to_archive(data)),
        lambda data: mc.read(("export.zip", data_to_archive(data))),
    ],
)
def test_the_risk_of_small_cells_stays_with_the_data(bare, step):
    (risk,) = SMALL_CELLS.among(step(replace(bare, notes=(RISK,))).notes)
    assert (risk, risk.concerns) == (RISK, RISK.concerns)


def test_an_archive_is_not_joined_to_other_files_which_would_lose_its_notes(bare):
    archive = ("export.zip", data_to_archive(replace(bare, notes=(RISK,))))
    with pytest.raises(mc.DataError, match="export.zip"):
        mc.read(archive, ("more.csv", b"year,age,qx\n2005,60,0.01\n2005,61,0.011\n"))


def test_a_note_keeps_its_marks_in_an_archive(bare):
    note = Finding("m7 was fitted by ", model_name("m7"))
    content = data_to_archive(replace(bare, notes=(note,)))
    assert data_from_archive(content).notes[0].pieces == note.pieces
    assert labels_of(content)["format"] == WITH_FINDINGS
    assert labels_of(data_to_archive(bare))["format"] == FORMAT


def test_the_first_format_gives_its_small_cells_their_code(bare):
    sentence = "Someone who knows the portfolio could recognise a person there, and see their death."
    data = data_from_archive(with_labels(data_to_archive(bare), notes=[sentence]))
    assert SMALL_CELLS.among(data.notes) == [sentence]


def test_a_page_shows_a_question_without_the_hint_for_code():
    question = "Is " + model_name("m7") + " meant?"
    asked = pickle.loads(pickle.dumps(mc.NeedsAnswer(question, "per", 1000)))
    assert str(asked).endswith("the proposal is: --per '1000'")
    assert asked.question.pieces == question.pieces
    assert in_words(asked.args[0]) == in_words(question) != question
