"""A remedy's button leads to the address of the Study that the remedy describes."""

import ast
import io
import json
import zipfile
from contextlib import suppress
from types import SimpleNamespace

import pytest

from callbacks.content import Content
from callbacks.frame import content_of
from callbacks.pages import visit_at
from callbacks.remedies import remedy_button
from callbacks.results import show_warnings
from layouts.fields import FIELDS
from mortality_core._util import old_messages
from mortality_core._util.findings import COMPARE_MODELS, Finding, Remedy, leave_out
from mortality_core.checks.remedies import USE_AUTO
from mortality_core.models.catalogue import AUTO
from mortality_core.study.storage import part_from_bytes
from mortality_service.backup import restore
from tests.dashboard.looking import after_pressing, buttons_in, codes_in, words_in
from tests.support.servers import ROOT

# The settings that remedies change have unusual values here, so that a remedy which does nothing is seen.
UNUSUAL = (
    "data=usa&sex=female&ages=40&ages=90&years=1980&years=2021&model=lc-poisson&average=cbd&weighted=true&auto_rule=2"
    "&exclude_years=1990&year_weights=2000%3D0.5&drift=false&look_back=20&bootstrap=5&long_term_rate_percent=1"
    "&excess_stays_percent=10&measure=mae&records=sample&skip_years=2012&method=ratio&opening_book=sample"
)
# Values for the variables in remedies that the source writes out.
VARIABLES = {"AUTO": AUTO, "USE_AUTO": USE_AUTO, "age": 80, "earliest": 2010, "year": "2010", "day": "2014-01-01"}


def changes_in_the_source():
    """Return the changes of every `Remedy(caption, changes)` in the library, as syntax trees."""
    trees = [ast.parse(path.read_text(encoding="utf-8")) for path in sorted((ROOT / "mortality_core").rglob("*.py"))]
    calls = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Call)]
    return [call.args[1] for call in calls if getattr(call.func, "id", "") == "Remedy" and len(call.args) == 2]


def with_known_values(written):
    """Return each of the changes once, but for those that use a variable which is not among `VARIABLES`."""
    changes = []
    for text in dict.fromkeys(map(ast.unparse, written)):
        with suppress(NameError):
            changes.append(eval(text, dict(VARIABLES)))
    return changes


WRITTEN = changes_in_the_source()
CHANGES = with_known_values(WRITTEN)


def setting_at(visit, path):
    value = SimpleNamespace(**dict(visit.study), view=visit.view)
    for name in path.split("."):
        value = getattr(value, name)
    return value


def default_at(visit, path):
    section, _, name = path.rpartition(".")
    owner = setting_at(visit, section) if section else visit.study
    return type(owner).model_fields[name].default


def taking(remedy, visit):
    (button,) = buttons_in(remedy_button(remedy, visit)).values()
    after = after_pressing(button, visit)
    assert after.faults == []
    return after


def settings_of(visit):
    """Return every setting by its path."""
    settings = {}
    for name, value in (visit.study.model_dump() | {"view": visit.view.model_dump()}).items():
        settings |= {f"{name}.{key}": item for key, item in value.items()} if isinstance(value, dict) else {name: value}
    return settings


def test_each_remedy_names_settings_that_the_address_has():
    mappings = [node for changes in WRITTEN for node in ast.walk(changes) if isinstance(node, ast.Dict)]
    paths = {key.value for mapping in mappings for key in mapping.keys if isinstance(key, ast.Constant)}
    assert {"portfolio.start", "forecast.excess_stays"} <= paths <= {field.path for field in FIELDS.values()}


@pytest.mark.parametrize("changes", CHANGES, ids=str)
def test_each_remedy_makes_its_changes_and_no_other(lab, changes):
    before = visit_at(lab, "someone", "forecast", UNUSUAL)
    assert before.faults == []
    after = taking(Remedy("Take it", changes), before)

    to_change = set()
    for path, value in changes.items():
        if value is None:
            value = default_at(before, path)
        elif isinstance(value, list):
            value = tuple(setting_at(before, path)[end] if item is None else item for end, item in enumerate(value))
        assert setting_at(after, path) == value
        if setting_at(before, path) != value:
            to_change.add(path)
    old, new = settings_of(before), settings_of(after)
    assert {path for path in old if old[path] != new[path]} == to_change


def test_the_source_is_searched_for_all_the_old_remedies():
    assert all(remedy.changes in CHANGES for remedy in old_messages._REMEDIES.values() if remedy.changes)


@pytest.mark.parametrize(
    ("path", "years"), [("fit.exclude_years", (1990, 2015)), ("portfolio.skip_years", (2012, 2015))]
)
def test_years_are_left_out_beside_those_that_are_already(lab, path, years):
    before = visit_at(lab, "someone", "portfolio", UNUSUAL)
    assert setting_at(taking(leave_out([2015], path), before), path) == years


@pytest.mark.parametrize(
    ("remedy", "left_out", "weights", "picked"),
    [
        (leave_out([2021]), {2020, 2021}, {2022: 0.25}, ["2021"]),
        (Remedy("", {"fit.exclude_years": []}), set(), {2022: 0.25}, [""]),
        (Remedy("", {"fit.year_weights": None}), {2020}, None, ["2020"]),
        (Remedy("", {"fit.exclude_years": [], "fit.year_weights": None}), set(), None, [""]),
    ],
)
def test_a_typed_weight_of_0_counts_as_a_year_left_out(lab, remedy, left_out, weights, picked):
    after = taking(remedy, visit_at(lab, "someone", "forecast", "data=usa&year_weights=2020%3D0%3B2022%3D0.25"))
    assert (set(after.study.fit.exclude_years), after.study.fit.year_weights) == (left_out, weights)
    assert after.query["exclude_years"] == picked


@pytest.mark.parametrize("model", ["cbd", "lc-svd+cbd", "weighted:lc-svd+cbd"])
def test_a_model_replaces_a_linked_average(lab, model):
    link = visit_at(lab, "someone", "forecast", UNUSUAL).workspace.save("An average", needed=())
    before = visit_at(lab, "someone", "forecast", f"shared={link}")
    assert before.study.model == "weighted:lc-poisson+cbd"
    assert taking(Remedy("", {"model": model}), before).study.model == model


def test_a_remedy_for_no_setting_is_refused_by_name(lab):
    with pytest.raises(LookupError, match="fit.weight'"):
        remedy_button(Remedy("", {"fit.weight": "deaths"}), visit_at(lab, "someone", "fit", "data=usa"))


def test_the_button_to_another_page_is_not_shown_on_that_page(lab):
    for page, captions in (("forecast", [COMPARE_MODELS.caption]), ("validation", [])):
        content = Content()
        show_warnings(visit_at(lab, "someone", page, "data=usa"), content, [Finding("?", remedies=[COMPARE_MODELS])])
        assert list(buttons_in(content.notices)) == captions


def test_a_warning_stored_in_the_second_format_has_its_button(lab):
    restore(lab.store.database, ROOT / "tests/formats/2/backup.db")
    visit = visit_at(lab, "someone", "portfolio", "shared=second-format")
    assert visit.workspace.is_stored("portfolio") and visit.study.portfolio.method != "credibility"
    button = buttons_in(content_of(visit).notices)["Use credibility"]
    assert after_pressing(button, visit).study.portfolio.method == "credibility"


def test_a_shock_stored_in_the_first_format_has_its_size_and_its_button(lab):
    """The stored study has no warning, so its forecast is given one as release 1.0 wrote it."""
    restore(lab.store.database, ROOT / "tests/formats/1/backup.db")
    visit = visit_at(lab, "someone", "forecast", "shared=first-format")
    key, year = visit.workspace.key("forecast"), int(visit.workspace.data.years[-1])
    warning = f"Mortality in {year} is 20% above its trend. This forecast takes that as part of the trend."
    shock = {"years": [year], "warning": warning, "effect": 0.17, "in": year + 5}
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(lab.store.result(key))) as stored, zipfile.ZipFile(changed, "w") as archive:
        for name in stored.namelist():
            member = stored.read(name)
            if name.endswith("facts.json"):
                member = json.dumps(json.loads(member) | {"shock": shock})
            archive.writestr(name, member)
    forecast = part_from_bytes("forecast", changed.getvalue())
    forecast.tables["without_shock"] = forecast.tables["rates"]
    lab.remember(key, forecast)

    notices = content_of(visit).notices
    assert codes_in(notices) == ["shock"] and "+17%" in words_in(notices)
    assert after_pressing(buttons_in(notices)[f"Leave out {year}"], visit).study.fit.exclude_years == (year,)
