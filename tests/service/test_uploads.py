"""The one way in: a kind that is declared only here, what is kept of each kind, and the attempts of old releases."""

import json
import time

import pytest

import mortality_core as mc
from layouts.review import upload_panel
from mortality_core._util.findings import FindingKind, Severity
from mortality_core._util.messages import Message, either, in_code
from mortality_core.inputs import kinds
from mortality_core.inputs.kind import InputKind
from mortality_core.inputs.kinds import ATTEMPT, BOOK, CURVE, DATA, KINDS, MAP, RECORDS, STANDARD
from mortality_core.inputs.review import Question, Review
from mortality_core.reporting.wording import in_words
from mortality_core.settings.base import Options
from mortality_core.settings.declaration import setting
from mortality_service.expiry import expire
from mortality_service.refusals import NotFound
from mortality_service.store import KEPT_FILES, UNREAD_FILES
from mortality_service.uploads import Uploads, _as_they_came
from mortality_service.workspace import Workspace
from tests.dashboard.looking import buttons_in, codes_in, words_in
from tests.support.maps import feature, polygon, ring
from tests.support.records import csv, table_csv
from tests.support.tables import tidy_csv
from tests.support.uploading import User

AREAS = {"type": "FeatureCollection", "features": [feature(polygon(ring(0, 1)), name="North")]}
AMBIGUOUS = ("rates.csv", b"year,age,rate\n2000,60,0.01\n2000,61,0.02")
FILES = {
    "data": ("own.csv", tidy_csv()),
    "records": csv("sex,entry_age,exit_age,died", "F,60,70,1"),
    "standard": table_csv(),
    "book": csv("sex,age,amount,surname", "F,70,100,Zyx"),
    "curve": ("curve.csv", b"maturity,spot\n1,2\n100,3\n"),
    "map": ("areas.json", json.dumps(AREAS).encode()),
}
EXPENSES = ("expenses.txt", b"10 20 30")
FOREIGN = FindingKind("foreign", Severity.GRAVE, "Reading", "The amounts are in another currency.")


class ExpenseAnswers(Options):
    currency: str | None = setting(None, "The amounts' currency.", choices={"EUR": "Euros", "GBP": "Pounds"})


class ExpensesKind(InputKind[list[str]]):
    name = "expense"
    title = "Expenses"
    page = "tables"
    answers = ExpenseAnswers

    def read(self, sources, answers):
        _, content = self.only_file(sources)
        if not answers.currency:
            raise mc.NeedsAnswer("In which currency?", "currency", "EUR")
        return [f"{amount} {answers.currency}" for amount in content.decode().split()]

    def review(self, value):
        warnings = [FOREIGN.found("They are not in euros.")] if value[0].endswith("GBP") else []
        return Review(f"{len(value)} amounts", notes=[f"The first is {value[0]}."], warnings=warnings)

    def to_bytes(self, value):
        return json.dumps(value).encode()

    def from_bytes(self, content):
        return json.loads(content)


@pytest.fixture
def user(tmp_path):
    return User(tmp_path)


@pytest.fixture
def expenses():
    yield kinds.declare(ExpensesKind())
    del KINDS["expense"]


def test_one_declaration_gives_a_kind_its_routes(expenses, user):
    asked = user.post("/api/v1/expenses", EXPENSES)
    assert (asked.status_code, asked.json["option"], asked.json["proposal"]) == (422, "currency", "EUR")
    assert user.kinds_stored() == []
    added = user.post("/api/v1/expenses", EXPENSES, currency="GBP").json
    assert (added["summary"], added["notes"]) == ("3 amounts", ["The first is 10 GBP."])
    assert user.client.get("/api/v1/expenses").json == [{"id": added["id"], "name": "expenses.txt"}]
    assert user.uploads.opened(expenses, added["id"]) == ["10 GBP", "20 GBP", "30 GBP"]
    document = user.client.get("/api/v1/openapi.json").json
    assert set(document["paths"]["/api/v1/expenses"]["post"]["responses"]) >= {"201", "422"}
    assert list(document["components"]["schemas"]["ExpenseAnswers"]["properties"]) == ["currency"]
    assert user.client.delete(f"/api/v1/expenses/{added['id']}").status_code == 204
    assert user.kinds_stored() == []


def test_one_declaration_gives_a_kind_its_place_in_the_dashboard(expenses, user):
    user.address["pathname"] = "/studies"
    user.upload(buttons_in(user.cards())["Expenses…"]["data-upload"], EXPENSES)
    assert "In which currency?" in words_in(user.cards()) and user.form() == {"currency": "EUR"}
    assert "Pounds" in str(user.cards())
    user.press("Confirm", currency="GBP")
    assert "foreign" in codes_in(user.cards()) and "expense" not in user.kinds_stored()
    user.press("Confirm")
    (file,) = user.lab.store.files_of(user.uploads.owner, "expense", with_details=True)
    assert user.address == {"pathname": "/tables", "search": f"?expense={file.id}"} and not user.visit().faults
    assert "3 amounts" in words_in(upload_panel(file)) and user.kinds_stored() == ["expense"]
    assert "foreign" in codes_in(user.cards()) and "10 GBP" in words_in(user.cards())

    user.address = {"pathname": "/studies", "search": ""}
    assert "Expenses: expenses.txt" in words_in(user.cards())
    user.press("Delete")
    assert user.kinds_stored() == []


@pytest.mark.parametrize("name", FILES)
def test_each_kind_is_stored_alone_but_for_the_files_of_tables_and_curves(user, name):
    user.upload(name, FILES[name])
    while user.visit().one("upload"):
        assert UNREAD_FILES in user.kinds_stored()
        user.press("Confirm")
    assert user.kinds_stored() == ([name, KEPT_FILES] if name in ("data", "standard", "curve") else [name])
    kind, file_id = KINDS[name], user.visit().one(name)
    stored = Review.of_details(user.lab.store.file(file_id, user.uploads.owner, name).details)
    reopened = kind.review(user.uploads.opened(kind, file_id))
    assert (reopened.summary, list(reopened.notes)) == (stored.summary, stored.notes)
    assert kind.review(kind.read([FILES[name]], kind.answers.of(stored.answers))).summary == stored.summary
    with pytest.raises(NotFound):
        Uploads(user.lab.store, "a stranger").opened(kind, file_id)
    user.lab.delete_upload(user.lab.store.file(file_id, user.uploads.owner, kind.name))
    assert user.kinds_stored() == []


def test_only_records_and_books_are_personal():
    assert [kind for kind in KINDS.values() if kind.is_personal] == [RECORDS, BOOK]
    assert set(KINDS) == set(FILES)


@pytest.mark.parametrize("kind", [DATA, STANDARD], ids=lambda kind: kind.name)
def test_records_that_are_sent_as_another_kind_are_treated_as_records(user, kind):
    file = ("lives.csv", mc.simulate_records(200).to_frame().to_csv(index=False).encode())
    assert user.post(f"/api/v1/{kind.api_name or kind.name}s", file).status_code == 400
    assert user.kinds_stored() == []
    user.upload(kind.name, file)
    assert user.address["pathname"] == "/portfolio" and user.kinds_stored() == [ATTEMPT, UNREAD_FILES]
    user.press("Confirm")
    assert user.kinds_stored() == ["records"]


@pytest.mark.parametrize("kind", [DATA, STANDARD, CURVE], ids=lambda kind: kind.name)
def test_files_that_could_not_be_read_are_erased_when_discarded_or_after_a_day(user, kind, monkeypatch):
    unreadable = ("names.csv", b"name;town;street\nAna;Lugo;Real\nEva;Vigo;Sol\n")
    user.upload(kind.name, unreadable)
    user.press("Discard")
    assert user.kinds_stored() == []
    user.upload(kind.name, unreadable)
    later = time.time() + 86_500
    monkeypatch.setattr(time, "time", lambda: later)
    expire(user.lab.store, 30)
    assert user.kinds_stored() == []


def test_a_file_that_is_no_map_is_refused_and_not_kept(user):
    assert user.post(f"/upload/{MAP.name}", ("names.json", b'[{"name": "Ana"}]')).status_code == 400
    assert user.kinds_stored() == []


def test_the_files_of_a_data_set_outlast_a_day_and_a_discarded_second_reading(user, monkeypatch):
    user.upload("data", AMBIGUOUS)
    user.press("Confirm")
    data_set = user.uploads.with_files(user.visit().one("data"))
    user.press("Read again", measure="")
    user.press("Discard")
    later = time.time() + 86_500
    monkeypatch.setattr(time, "time", lambda: later)
    expire(user.lab.store, 30)
    assert user.uploads.files_behind(data_set) == [AMBIGUOUS]


def test_data_that_are_kept_though_unusual_say_so_in_their_review(user):
    falling = csv("year,age,qx", *(f"2020,{age},{0.3 * 0.9 ** (age - 50):.6f}" for age in range(50, 90)))
    user.upload("data", falling)
    assert "primary" not in buttons_in(user.cards())["Confirm"]["className"]
    user.press("Confirm")
    assert "unusual-data" in codes_in(upload_panel(user.uploads.with_files(user.visit().one("data"))))


def test_a_deleted_map_still_serves_the_study_that_was_saved_with_it(user):
    lab, owner = user.lab, user.uploads.owner
    map_id = user.post("/api/v1/maps", FILES["map"]).json["id"]
    study = mc.Study(data="spain-simulated")
    saved = Workspace(lab, owner, study).save("", needed=(), map_id=map_id)
    assert user.client.delete(f"/api/v1/maps/{map_id}").status_code == 204
    assert user.client.get("/api/v1/maps").json == []
    assert [area.name for area in lab.boundaries(map_id, owner, lab.store.study(saved, owner)).areas] == ["North"]


def test_a_stored_review_keeps_its_marks():
    text = Message("Give ", either("--per", "the scale"), ".", in_code(" (per=1000)"))
    review = Review(notes=[text], questions=[Question(text)], question=Question(text, "per", 1000), error=text)
    again = Review.of_details(json.loads(json.dumps(review.to_details())))
    texts = [*again.notes, again.questions[0].text, again.question.text, again.error]
    assert texts == [text] * 4 and list(map(in_words, texts)) == ["Give the scale."] * 4


def as_they_came(user, files, store_kind):
    return user.uploads._stored([_as_they_came(files, store_kind)]).id


@pytest.mark.parametrize(
    ("file", "store_kind", "details", "form", "name"),
    [
        (
            AMBIGUOUS,
            KEPT_FILES,
            {"answers": {}, "question": {"text": "Is it q or m?", "option": "measure", "proposal": "m"}},
            {"measure": "m"},
            "data",
        ),
        (
            FILES["curve"],
            KEPT_FILES,
            {
                "purpose": "curve",
                "answers": {},
                "question": {"text": "Per cent?", "option": "unit", "proposal": "percent", "choices": []},
            },
            {"unit": "percent"},
            "curve",
        ),
        (
            FILES["records"],
            UNREAD_FILES,
            {
                "purpose": "records",
                "answers": {"keep": ["*"], "columns": {"sex": "sex", "died": "status"}, "statuses": {"1": "death"}},
                "questions": ["Which are a death?"],
                "counts": {"1": 1},
                "error": "",
                "summary": "1 record",
                "notes": ["Read: 'sex' as sex."],
            },
            {"columns 1": "status", "statuses 0": "death"},
            "records",
        ),
    ],
    ids=["data", "curve", "records"],
)
def test_an_attempt_of_an_earlier_release_can_be_confirmed(user, file, store_kind, details, form, name):
    upload_id = as_they_came(user, [file], store_kind)
    attempt_id = user.lab.store.add_file(user.uploads.owner, ATTEMPT, file[0], b"", details | {"upload": upload_id})
    user.address = {"pathname": f"/{KINDS[name].page}", "search": f"?upload={attempt_id}"}
    assert user.form().items() >= form.items()
    user.press("Confirm")
    if name == "curve":
        assert user.review().figures["1-year spot rate"] == "2.000%"
        user.press("Confirm")
    assert user.uploads.opened(KINDS[name], user.visit().one(name))


def test_records_that_an_earlier_release_kept_as_data_are_erased_once_they_are_read_again(user):
    file = ("lives.csv", mc.simulate_records(200).to_frame().to_csv(index=False).encode())
    details = {"upload": as_they_came(user, [file], KEPT_FILES), "answers": {}, "error": "Not a table."}
    attempt_id = user.lab.store.add_file(user.uploads.owner, ATTEMPT, file[0], b"", details)
    user.address = {"pathname": "/data", "search": f"?upload={attempt_id}"}
    user.press("Read again")
    assert user.address["pathname"] == "/portfolio" and user.kinds_stored() == [ATTEMPT, UNREAD_FILES]
