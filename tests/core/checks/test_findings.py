"""Messages with marked fields, findings as data, and how both are stored."""

import copy
import json
import pickle
import re

import pandas as pd
import pytest

import mortality_core as mc
from docs.findings import declared_kinds
from mortality_core._util.errors import listing, message_of
from mortality_core._util.findings import FindingKind, Remedy, Severity, as_notes, gravest_first, leave_out, reworded
from mortality_core._util.messages import Message, data_name, either, in_code, joined, model_name, setting_name
from mortality_core._util.stored_messages import described, restored, restored_notes, restored_warnings, stored
from mortality_core.checks.subjects import THE_DATA
from mortality_core.reporting.wording import in_words
from tests.support.findings import changes, codes, the
from tests.support.tables import shocked

TRIAL = FindingKind("trial", Severity.SERIOUS, "Data", "A test asks for it.")
FINDING = TRIAL.found(
    model_name("cbd"),
    " misses m7 and {auto}. Raise ",
    setting_name("look_back"),
    in_code(" (look_back=20)"),
    ".",
    models=["cbd"],
    populations=["m7"],
    years=[2020],
    remedies=[leave_out([2021, 2020]), Remedy("Compare", {"view.measure": "mae"}, page="validation")],
)


def test_a_page_rewords_the_marked_fields_alone():
    assert FINDING == "cbd misses m7 and {auto}. Raise look_back (look_back=20)."
    title = mc.catalogue()["cbd"].title
    assert re.fullmatch(rf"{re.escape(title)} misses m7 and {{auto}}\. Raise “[^”]+”\.", in_words(FINDING))
    assert in_words(str(FINDING)) == FINDING
    assert in_words(Message(data_name("usa"), ", ", data_name("cbd"))) == "United States, cbd"


def test_marks_outlast_adding_joining_listing_and_raising():
    marked = either("a", "A")
    made = ["x" + marked + "y", joined("x", ["", marked, "y"]), listing([marked, 1, 2], 2)]
    assert made == ["xay", "axy", "a, 1 and 1 more"]
    assert list(map(in_words, made)) == ["xAy", "Axy", "A, 1 and 1 more"]
    assert in_words(message_of(pickle.loads(pickle.dumps(mc.DataError(marked))))) == "A"


@pytest.mark.parametrize(
    "travel",
    [
        lambda finding: restored(json.loads(json.dumps(stored(finding)))),
        lambda finding: pickle.loads(pickle.dumps(finding)),
        copy.copy,
        copy.deepcopy,
        lambda finding: reworded(finding, finding),
    ],
)
def test_a_finding_arrives_whole(travel):
    arrived = travel(FINDING)
    assert described(arrived) == described(FINDING) and in_words(arrived) == in_words(FINDING)


def test_a_program_can_take_a_finding_for_a_string():
    assert json.loads(json.dumps([FINDING])) == [str(FINDING)] and type(str(FINDING)) is str
    assert {str(FINDING): 1}[FINDING] == 1 and pd.Series([FINDING]).str.startswith("cbd").all()
    assert FINDING.split()[0] == "cbd" and repr(FINDING) == repr(str(FINDING))


def test_stored_plain_text_is_never_searched():
    text = "m7 leaves out 2020; use auto (exclude_years=[2020])."
    (note,) = restored_notes([stored(text)])
    assert in_words(note) == text and note.code == "note" and not note.remedies


def test_the_gravest_come_first_and_each_once():
    doubt, grave = (FindingKind(level, level, "", "").found(level) for level in (Severity.CAUTION, Severity.GRAVE))
    assert codes(gravest_first(as_notes(["plain", doubt, FINDING, grave, doubt]))) == [
        "grave",
        "trial",
        "caution",
        "note",
    ]


def test_each_code_is_declared_once_with_a_sentence_for_the_manual():
    kinds = declared_kinds()
    assert len({kind.code for kind in kinds}) == len(kinds) > 40
    for kind in kinds:
        assert re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", kind.code) and kind.when.endswith("."), kind


@pytest.mark.parametrize("name", ["m7", "auto", "usa", "look_back", "use auto", "(exclude_years=[1999])"])
def test_a_populations_name_changes_neither_the_wording_nor_the_buttons(name):
    data = mc.simulate_data([name], ages=range(60, 90), lives=5).data
    warning = the("few-deaths", mc.forecast("lc-poisson", data).warnings)
    assert warning.concerns.populations == (name,) and not warning.remedies
    assert in_words(warning) == warning


def test_a_check_needs_its_decorator_alone(monkeypatch, small):
    monkeypatch.setattr(THE_DATA, "checks", list(THE_DATA.checks))
    THE_DATA(lambda judged, use: FINDING)
    forecast = mc.forecast("cfm", small)
    assert codes(forecast.warnings) == ["trial"] and "trial" in codes(mc.values(forecast).attrs["warnings"])


def test_a_shocks_remedy_ends_its_warning():
    data = shocked({2005: 1.4})
    years = changes(the("shock", mc.forecast("cfm", data).warnings))["fit.exclude_years"]
    assert years == [2005] and not mc.forecast("cfm", data, exclude_years=years).warnings


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("lc-poisson did not converge.", "Lee-Carter (Poisson) did not converge."),
        (
            "Leave those years out (exclude_years=[2020]), or use auto.",
            "Leave those years out, or use the automatic model.",
        ),
        (
            "The settings kt, jump_off have no effect.",
            "The settings “Index process”, “Start the forecast from” have no effect.",
        ),
        ("Name its encoding with --encoding.", "Name its encoding with “Encoding”."),
        ("data/usa.csv has 'auto' and my_column.", "data/usa.csv has 'auto' and my_column."),
    ],
)
def test_an_old_sentence_keeps_its_text_and_its_wording_on_a_page(text, words):
    assert restored(text) == text and in_words(restored(text)) == words


def test_old_warnings_keep_their_severities_and_buttons():
    shock, wrong, doubt = restored_warnings(
        [
            "Mortality in 2020 is 9% above its trend. Leave those years out (exclude_years=[2003, 2020]), or use auto.",
            "cbd did not converge: its numbers are not the best fit. Leave out the ages, or use a simpler model.",
            "The data end early for Italy in 2018. End the data in 2018 to treat all alike.",
        ]
    )
    assert [warning.severity for warning in (shock, wrong, doubt)] == ["serious", "grave", "caution"]
    assert shock.code == "shock" and not shock.concerns.models and wrong.concerns.models == ("cbd",)
    assert changes(shock) == {"fit.exclude_years": [2003, 2020], "model": "auto", "auto_rule": None}
    assert wrong.remedies[0].page == "validation" and changes(doubt) == {"selection.years": [None, 2018]}
