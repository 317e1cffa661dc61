"""The review of an upload: its totals come before it is used, and every answer can be changed."""

import re
from pathlib import Path

import pytest

import mortality_core as mc
from layouts.further_inputs import input_picker
from mortality_core._util.errors import DataError
from mortality_core._util.findings import FindingKind, Severity
from mortality_core.inputs.attempt import attempted
from mortality_core.inputs.forms import RECIPE, AnswerForm
from mortality_core.inputs.kinds import ATTEMPT, BOOK, CURVE, DATA, KINDS, RECORDS, STANDARD
from mortality_core.inputs.review import Review
from mortality_core.rows.doubts import Doubt
from mortality_core.settings.base import Options
from mortality_core.settings.declaration import setting, settings_in
from mortality_service.store import KEPT_FILES, UNREAD_FILES
from tests.core.data.readers.test_next_file import MATRIX, NEW, OLD, assert_right, by_age, marks, matrix, q, workbook
from tests.core.data.readers.test_next_file import csv as table
from tests.dashboard.looking import buttons_in, codes_in, components_in, words_in
from tests.service.test_uploads import FILES
from tests.support.records import csv
from tests.support.uploading import User

ANSWERING = [kind for kind in KINDS.values() if kind.answers.model_fields]
PLAIN_BOOK = csv("id,sex,birth_date,annual_amount,frequency", "a,F,1950-03-20,1200.5,12", "b,M,1952-07-25,600,12")
LIVES = csv(
    "sex,entry_age,exit_age,status", "F,60,70,X", "M,61,65,Y", "M,62,69,Y", "F,63,71,Z", "F,64,72,Z", "F,65,73,Z"
)


@pytest.fixture
def user(tmp_path):
    return User(tmp_path)


@pytest.mark.parametrize("kind", ANSWERING, ids=lambda kind: kind.name)
@pytest.mark.parametrize("is_refused", [False, True])
def test_every_answer_has_a_control(user, kind, is_refused):
    user.upload(kind.name, ("names.csv", b"name;town\nAna;Lugo\nEva;Vigo\n") if is_refused else FILES[kind.name])
    assert user.review().is_read != is_refused
    on_the_page = {name.split()[0] for name in user.form()}
    if any("attempt" in props for props in components_in(user.cards())) and kind.marks == "cells":
        on_the_page.add(RECIPE)
    assert on_the_page == set(kind.answers.model_fields)


@pytest.mark.parametrize("kind", ANSWERING, ids=lambda kind: kind.name)
def test_every_choice_of_every_control_is_an_answer_that_the_reader_takes(kind):
    form = AnswerForm(kind.answers, Review())
    assert all(declared.label for declared in settings_in(kind.answers) if declared.name != RECIPE)
    for control in form.controls:
        for choice in control.choices if control.key else ():
            answers = form.answers_with(form.changes({control.name: choice}))
            assert set(answers) == {control.option}
            kind.answers.of(answers)


def test_every_answer_that_a_question_names_is_declared():
    declared = {name for kind in KINDS.values() for name in kind.answers.model_fields}
    source = "".join(path.read_text(encoding="utf-8") for path in Path(mc.__file__).parent.rglob("*.py"))
    named = set(re.findall(r'(?:NeedsAnswer|\.ask)\(\s*(?:\w+|f?"[^"\n]*"),\s*"(\w+)"', source))
    assert len(named) > 15 and named <= declared


def test_a_plain_book_is_shown_on_the_page_but_stored_at_once_by_the_api(user):
    totals = user.post("/api/v1/books", PLAIN_BOOK).json["totals"]
    assert (totals["Rows"], totals["Yearly amount"]) == (2, 1800.5) and user.kinds_stored() == ["book"]
    user.upload("book", PLAIN_BOOK)
    assert user.file().kind == ATTEMPT and not user.review().questions and "1,800.50" in words_in(user.cards())
    assert user.fields()["Column annual_amount"]["value"] == "amount"
    user.press("Confirm")
    assert user.kinds_stored() == ["book", "book"] and user.review().answers == {}


def test_a_changed_answer_shows_its_totals_before_the_file_is_erased(user):
    user.upload("book", PLAIN_BOOK)
    user.change({"An amount is": "month"})
    assert user.review().totals["Yearly amount"] == 12 * 1800.5 and UNREAD_FILES in user.kinds_stored()
    assert "was 1,800.50" in words_in(user.cards())
    user.press("Read again")
    assert "book" not in user.kinds_stored()
    user.press("Confirm")
    assert user.kinds_stored() == ["book"]
    assert user.uploads.opened(BOOK, user.file().id).rows["amount"].tolist() == [14406, 7200]


def test_a_change_to_part_of_a_proposal_keeps_the_rest(user):
    user.upload("records", LIVES)
    proposed = user.review().totals["Deaths"]
    assert user.fields()["Status Z (3)"]["value"] == "other" and proposed > 0
    user.change({"Status Z (3)": "death"})
    assert user.review().totals["Deaths"] == proposed + 3 and not user.review().questions


def test_a_proposal_that_was_left_alone_is_still_a_question(user):
    user.upload("records", LIVES)
    user.change({"Sex written F (4)": "male", "Sex written M (2)": "female"})
    assert [question.option for question in user.review().questions] == ["statuses"]
    user.press("Confirm")
    assert user.uploads.opened(RECORDS, user.file().id).spells["sex"].tolist().count("male") == 4


def test_a_doubt_is_a_question_whose_warning_goes_once_it_is_confirmed(user):
    rows = [f"{'FM'[n % 2]},19{40 + n}-03-20,{900 + n},12,{7000.5 + 31 * n}" for n in range(12)]
    file = csv("sex,birth_date,annual_amount,frequency,Owner's zqx", *rows)
    assert BOOK.read([file], BOOK.answers()).warnings
    user.upload("book", file)
    assert [question.option for question in user.review().questions] == ["columns"]
    assert "Column Owner's zqx" in user.fields()
    user.press("Confirm")
    assert user.kinds_stored() == ["book"] and not user.review().warnings


def test_a_book_has_a_grid_on_which_its_columns_are_marked(user):
    user.upload("book", csv("a,b,c", "F,1950-03-20,1200", "M,1952-07-25,600"))
    path, recipe = f"/grid/{user.file().id}", {"marks": marks("A2:A sex", "B2:B birth-date", "C2:C amount")}
    assert user.client.post(f"{path}/outline", json={}).json["sheets"][0]["width"] == 3
    assert user.client.post(f"{path}/try", json=recipe).json["summary"]
    user.address["search"] = "?upload=" + user.client.post(f"{path}/use", json=recipe).json["upload"]
    assert user.review().totals["Policies"] == 2
    user.press("Confirm")
    assert user.kinds_stored() == ["book"]


@pytest.mark.parametrize(
    ("file", "sent_as", "page"),
    [
        (PLAIN_BOOK, "records", "/book"),
        (csv("sex,age,pension,status,start date", "F,70,9,In payment,2001-03-20"), "records", "/book"),
        (csv("sex,birth_date,pension,end date", "F,1950-03-20,9,2040-03-20"), "records", "/book"),
        (LIVES, "book", "/portfolio"),
        (csv("sex,entry_age,exit_age,died,amount", "F,60,70,1,900"), "book", "/portfolio"),
        (csv("sex,birth_date,pension,date of death", "F,1950-03-20,9,"), "book", "/book"),
    ],
)
def test_records_and_books_are_told_apart(user, file, sent_as, page):
    user.upload(sent_as, file)
    assert user.address["pathname"] == page
    user.press("Read as records instead" if page == "/book" else "Read as a book instead")
    assert user.address["pathname"] != page and user.kinds_stored().count(UNREAD_FILES) == 1


def test_the_sexes_of_a_table_can_be_changed_though_they_were_not_asked(user):
    rows = [[sex, 2019, age, q(age, 2019)] for sex in ("male", "female") for age in range(50, 90)]
    user.upload("data", table([["sex", "year", "age", "qx"], *rows]))
    user.change({"Sex written female": "total"}, "Read again")
    assert {population.sex for population in user.uploads.opened(DATA, user.file().id).populations} == {"male", "total"}


def test_one_sheet_can_be_chosen_or_answered_for(user):
    def sheet(year):
        return [["age", "qx"], *by_age(year)[1:]]

    user.upload("data", workbook({"2018": sheet(2018), "2019": sheet(2019)}))
    user.change({"Year of the table (2018)": "2015"}, "Read again")
    assert user.uploads.opened(DATA, user.file().id).years[[0, -1]].tolist() == [2015, 2019]
    user.change({"Sheets to read": ["2019"]}, "Read again")
    assert_right(user.uploads.opened(DATA, user.file().id), [2019])
    assert len(user.fields()["Sheets to read"]["options"]) == 2


def test_a_standard_table_shows_its_rate_and_its_improvement_before_it_is_used(user):
    user.upload("standard", table([["age", "qx", "improvement"], *([a, q(a, 2010), 0.015] for a in range(50, 111))]))
    user.change({"Base year": "2012", "Over n years, q is multiplied by": "compound"})
    rate, improvement = user.review().figures.values()
    assert (float(rate), improvement) == (pytest.approx(q(65, 2010), rel=1e-4), "1.50%")
    user.press("Confirm")
    assert user.uploads.opened(STANDARD, user.file().id).base_year == 2012


def test_another_curve_of_the_file_can_be_chosen(user):
    user.upload("curve", csv("maturity,EUR %,GBP %,USD %", *(f"{year},2.1,3.2,4.3" for year in range(1, 31))))
    for name, rate in (("GBP", "3.200%"), ("USD", "4.300%")):
        (choice,) = [option["value"] for option in user.fields()["Curve"]["options"] if name in option["value"]]
        user.change({"Curve": choice})
        assert user.review().figures["10-year spot rate"] == rate
    user.press("Confirm")
    assert user.uploads.opened(CURVE, user.file().id).spots[9] == pytest.approx(0.043)


def test_a_curve_in_use_is_read_again_for_another_currency(user):
    file = csv("maturity,EUR %,GBP %,USD %", *(f"{year},2.1,3.2,4.3" for year in range(1, 31)))
    user.upload("curve", file)
    _, _, pounds, dollars = (option["value"] for option in user.fields()["Curve"]["options"])
    user.change({"Curve": pounds})
    user.press("Confirm")
    first = user.file().id
    assert input_picker("curve", user.visit().form).can_be_reopened
    assert not input_picker("standard", user.visit().form).can_be_reopened
    user.act("reopen", "curve")
    assert user.fields()["Curve"]["value"] == pounds and "Your answers" in words_in(user.cards())
    user.change({"Curve": dollars})
    user.press("Confirm")
    spots = [user.uploads.opened(CURVE, file_id).spots[9] for file_id in (first, user.visit().one("curve"))]
    assert spots == pytest.approx([0.032, 0.043])
    for file_id, left in ((first, ["curve", KEPT_FILES]), (user.visit().one("curve"), [])):
        user.client.delete(f"/api/v1/curves/{file_id}")
        assert user.kinds_stored() == left
    for kind in ("curve", "book", "nothing"):
        with pytest.raises(mc.MortalityError):
            user.act("reopen", kind)


def test_a_column_that_is_not_used_has_one_choice_that_says_so(user):
    user.upload("book", csv("sex,age,annual_amount,surname", "F,70,100,Zyx", "M,71,200,Wvu"))
    column = user.fields()["Column surname"]
    assert column["value"] == "ignore" and "" not in [option["value"] for option in column["options"]]


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("book", "sex,age,annual_amount,región\nF,70,100,León\n"),
        ("data", "región,year,age,qx\nLeón,2000,60,0.01\nLeón,2000,61,0.011\n"),
    ],
)
def test_the_encoding_that_was_guessed_stands_in_its_control(user, kind, text):
    for encoding in ("cp1252", "utf-8"):
        user.upload(kind, ("file.csv", text.encode(encoding)))
        control = user.fields()["Encoding"]
        assert control["value"] == "" and ("cp1252" in control["options"][0]["label"]) == (encoding == "cp1252")
        assert user.review().understanding.answers.get("encoding", "utf-8") == encoding


def test_a_question_does_not_repeat_the_name_of_its_file(user):
    user.upload("records", LIVES)
    name, _ = LIVES
    assert name in user.review().questions[0].text
    asked = [props for props in components_in(user.cards()) if "question" in props.get("className", "")]
    assert asked and name not in str(asked)


@pytest.mark.parametrize("has_amounts", [False, True])
def test_survivors_are_offered_as_a_book_only_if_they_can_be_valued(user, has_amounts):
    frame = mc.simulate_records(50).to_frame()
    frame = frame if has_amounts else frame.drop(columns="amount")
    records = user.post("/api/v1/records", ("lives.csv", frame.to_csv(index=False).encode())).json
    user.address = {"pathname": "/book", "search": f"?records={records['id']}"}
    assert ("Value the survivors as a book" in buttons_in(user.cards())) == has_amounts
    assert "Try the sample book" in buttons_in(user.cards())


class Two(Options):
    labels: dict[str, str] = setting({}, "What each label means.")
    side: str | None = setting(None, "Which side.")


@pytest.mark.parametrize("proposals", [{None: "a", "a": "a"}, {None: "a", "a": "b", "b": "a"}, {None: 7}])
def test_questions_that_go_round_end_in_an_error(proposals):
    def read(answers):
        raise mc.NeedsAnswer("Which side?", "side", proposals[answers.side])

    assert type(attempted(read, Two(), 30).stopped) is DataError


def test_doubts_on_one_answer_add_up_and_one_that_stays_is_not_asked_again():
    kind = FindingKind("doubt", Severity.GRAVE, "Reading", "")
    doubts = [Doubt(kind, mc.NeedsAnswer("What is it?", "labels", {label: "x"})) for label in "ab"]
    attempt = attempted(lambda answers: answers.labels, Two(), 30, lambda: doubts)
    assert attempt.value == {"a": "x", "b": "x"} and [question.keys for question in attempt.taken] == [["a"], ["b"]]
    assert not attempted(lambda answers: 1, Two.of(attempt.answers), 30, lambda: doubts).taken


def marked(user, file, its_marks):
    user.upload("data", file)
    reply = user.client.post(f"/grid/{user.file().id}/use", json={"marks": its_marks}).json
    user.address["search"] = f"?data={reply['data']}"


def test_a_recipe_is_offered_for_a_wider_file_which_is_asked_what_was_typed(user):
    marked(user, table(matrix(OLD), "spain.csv"), [*MATRIX[:2], MATRIX[2] | {"population": "Spain", "sex": "male"}])
    user.upload("data", table([["A title"], *matrix(NEW, "female")], "portugal.csv"))
    user.press("Use the same recipe")
    assert user.fields()["In place of Spain"]["value"] == "Portugal"
    user.press("Confirm")
    user.change({"Sex of the table": "female"})
    data = user.uploads.opened(DATA, user.file().id)
    assert_right(data, NEW, ("female",))
    assert data.populations[0][:2] == ("Portugal", "female") and "recipe-misfit" not in codes_in(user.cards())

    user.upload("data", table(matrix(range(2010, 2025), "female"), "portugal-2.csv"))
    user.press("Use the same recipe")
    assert user.review().question.proposal == {"Portugal": "Portugal"}


def test_a_recipe_that_is_loaded_on_another_file_asks_what_was_typed(user):
    user.upload("data", table(matrix(OLD), "spain.csv"))
    path, typed = f"/grid/{user.file().id}", [*MATRIX[:2], MATRIX[2] | {"population": "Spain", "sex": "male"}]
    recipe = user.client.post(f"{path}/recipe", json={"marks": typed}).json
    assert user.client.post(f"{path}/place", json=recipe).json[2]["population"] == "Spain"

    user.upload("data", table(matrix(NEW, "female"), "portugal.csv"))
    reply = user.client.post(f"/grid/{user.file().id}/place", json=recipe).json
    user.address["search"] = f"?upload={reply['upload']}"
    user.press("Confirm")
    user.change({"Sex of the table": "female"})
    data = user.uploads.opened(DATA, user.file().id)
    assert_right(data, NEW, ("female",))
    assert data.populations[0][:2] == ("Portugal", "female")


def test_the_recipe_and_the_sex_of_an_earlier_release_serve_the_next_file(user):
    old = user.post("/api/v1/datasets", table(matrix(OLD)), recipe={"marks": MATRIX}, sex="male").json
    file = user.lab.store.file(old["id"], user.uploads.owner, "data")
    details = {key: value for key, value in file.details.items() if key != "given"} | {"layout": "0123456789abcdef"}
    user.lab.store.add_file(user.uploads.owner, "data", "old.csv", user.lab.store.content(file.id), details)
    user.upload("data", table(matrix(NEW)))
    assert "Use the same recipe" in buttons_in(user.cards())
    user.press("Use the same recipe")
    assert user.review().question.option == "sex"
    user.press("Confirm")
    assert_right(user.uploads.opened(DATA, user.file().id), NEW)
