"""Settings outlive a change of data set, and one that cannot is named."""

import time

import pytest

import mortality_core as mc
from callbacks.address import flattened
from callbacks.frame import content_of
from callbacks.pages import visit_at
from mortality_core.inputs.kinds import DATA, RECORDS
from mortality_service.expiry import expire
from tests.dashboard.looking import buttons_in, words_in
from tests.support.uploading import User

KEPT = {"age": 60, "interest_percent": 0.035, "long_term_rate_percent": 0.01, "horizon": 12}
AS_KEYS = "age=60&interest_percent=3.5&long_term_rate_percent=1&horizon=12"


@pytest.fixture(scope="module")
def user(tmp_path_factory):
    user = User(tmp_path_factory.mktemp("other-data"))
    usa = mc.load("usa").select(ages=(60, 89), years=(1995, 2019))
    unsexed = usa.select(sex="male").to_frame()[["year", "age", "mx"]].to_csv(index=False).encode()
    sets = {
        "rates": mc.read(("rates.csv", unsexed)),
        "females_first": usa.take([1, 0] if usa.populations[0].sex == "male" else [0, 1]),
        "females": usa.select(sex="female"),
        "males": usa.select(sex="male"),
    }
    user.ids = {name: user.lab.store.add_file(user.uploads.owner, "data", name, DATA.to_bytes(data), {"answers": {}})
                for name, data in sets.items()}  # fmt: skip
    return user


def visit(user, search):
    return visit_at(user.lab, user.uploads.owner, "tables", search.format(**user.ids))


@pytest.mark.parametrize("is_saved", [False, True], ids=["from the address", "from a saved study"])
@pytest.mark.parametrize(
    ("before", "new", "expected", "named"),
    [
        ("sex=female", "usa", {"sex": ("female",)}, []),
        ("", "{females_first}", {"sex": ("male",)}, []),
        ("", "{females}", {"sex": ("female",)}, ["Sex"]),
        ("sex=female", "{males}", {"sex": ("male",)}, ["Sex"]),
        ("sex=female", "{rates}", {"sex": ()}, ["Sex"]),
        ("sex=male,female", "{males}", {"sex": ("male",)}, ["Sex"]),
        (
            "population=Madrid&highlight=Madrid",
            "usa",
            {"population": (), "highlight": ()},
            ["Populations", "Highlight"],
        ),
        ("years=2000&years=2020", "usa", {"years": (2000, 2022)}, ["Years"]),
        ("years=2000&years=2010", "usa", {"years": (2000, 2010)}, []),
        ("years=1991&years=1994", "{males}", {"years": None}, ["Years"]),
        ("ages=50&ages=85", "{males}", {"ages": (60, 85)}, ["Ages"]),
        ("ages=0&ages=50&at_age=30", "{males}", {"ages": None, "at_age": None}, ["Ages", "Age"]),
        ("model=lc-svd&exclude_years=2020", "{males}", {"model": "lc-svd", "exclude_years": (2020,)}, []),
    ],
)
def test_what_fits_is_kept_and_the_rest_is_named(user, is_saved, before, new, expected, named):
    search = f"data=spain-simulated&{AS_KEYS}&{before}"
    if is_saved:
        earlier = visit(user, search)
        search = f"shared={earlier.workspace.save('', needed=(), view=earlier.view.model_dump(mode='json'))}"
    after = visit(user, f"{search}&data={new}&was={'' if is_saved else 'spain-simulated'}")
    settings = flattened(after.study, after.view)
    assert not after.faults and {key: settings[key] for key in KEPT | expected} == KEPT | expected
    assert all(f"“{label}” was" in " ".join(after.remarks) for label in named)
    assert is_saved or bool(after.remarks) == bool(named)

    again = visit(user, after.search)
    assert (again.study, again.view, again.remarks) == (after.study, after.view, [])


def test_a_model_that_cannot_be_fitted_to_the_new_data_gives_way(user):
    after = visit(user, "data=spain-simulated&was=usa&model=apc&models=apc&models=cfm")
    assert (after.study.model, after.study.validation.models) == ("auto", ("cfm",))
    assert "“Model” was" in after.remarks[0]


def test_a_wrong_setting_that_is_typed_after_the_change_is_a_fault(user):
    saved = visit(user, "data=spain-simulated").workspace.save("", needed=())
    assert visit(user, f"shared={saved}&data=usa&population=Madrid").faults


def test_settings_outlive_the_deletion_of_the_study_that_they_came_from(user):
    earlier = visit(user, f"data=usa&sex=female&model=lc-svd&ages=55&ages=89&{AS_KEYS}")
    saved = earlier.workspace.save("", needed=(), view=earlier.view.model_dump(mode="json"))
    user.address = {"pathname": "/studies", "search": f"?shared={saved}&pinned={saved}&horizon=9"}
    user.act("delete-study", saved)
    assert not user.visit().faults and user.visit().study == earlier.study.but(horizon=9)
    assert not {"shared", "pinned"} & user.visit().query.keys()


def test_settings_outlive_an_upload_its_confirm_and_its_deletion(tmp_path):
    user = User(tmp_path)
    attempt = user.post("/upload/data", ("rates.csv", b"year,age,rate\n2000,60,0.01\n2000,61,0.011")).json["upload"]
    user.address = {"pathname": "/data", "search": f"?data=usa&{AS_KEYS}&upload={attempt}"}
    user.press("Confirm")
    uploaded = user.visit().study.data[0]
    assert uploaded != "usa" and KEPT.items() <= flattened(user.visit().study, user.visit().view).items()
    user.act("delete-upload", uploaded)
    assert not user.visit().faults and KEPT.items() <= flattened(user.visit().study, user.visit().view).items()


def test_listing_records_does_not_put_off_their_expiry(tmp_path, monkeypatch):
    user = User(tmp_path)
    user.uploads.add(RECORDS, [("lives.csv", mc.simulate_records(50).to_frame().to_csv(index=False).encode())], {})
    user.address = {"pathname": "/studies", "search": ""}
    later = time.time() + 31 * 86_400
    monkeypatch.setattr(time, "time", lambda: later)
    assert "lives.csv" in words_in(user.cards())
    expire(user.lab.store, 30)
    assert user.kinds_stored() == []


def test_deleting_records_first_names_what_was_made_of_them(tmp_path):
    user = User(tmp_path)
    file = ("lives.csv", mc.simulate_records(200).to_frame().to_csv(index=False).encode())
    records = user.uploads.add(RECORDS, [file], {}).id
    user.address = {"pathname": "/book", "search": f"?data=usa&records={records}"}
    user.act("survivors-as-book", records)
    user.act("exposure-as-data")
    user.address["pathname"] = "/studies"
    assert "Survivors of lives.csv" in words_in(user.cards())
    with pytest.raises(mc.MortalityError, match="shows no study"):
        user.act("share")
    user.address["pathname"] = "/portfolio"
    question = buttons_in(content_of(user.visit()).cards)["Delete for good"]["data-confirm"]
    assert (
        "“Survivors of lives.csv” is deleted with it" in question and "“Exposure of lives.csv” holds sums" in question
    )
    user.press("Delete for good")
    assert user.kinds_stored() == ["data"] and not {"records", "book"} & user.visit().query.keys()
