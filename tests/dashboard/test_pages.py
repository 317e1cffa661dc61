"""What the pages hold, seen without a browser."""

import json
from dataclasses import replace

import pytest
from plotly.io.json import to_json_plotly

import mortality_core as mc
from callbacks.drawing import drawn_for
from callbacks.frame import content_of
from callbacks.pages import ALL_PAGES, navigation, visit_at
from callbacks.visit import FIRST_PAGE
from layouts.fields import FIELDS
from layouts.shell import SLOTS
from mortality_core.data.archive import data_to_archive
from mortality_core.reporting.exports.files import ALL_FILES
from mortality_core.reporting.pages import PAGES
from mortality_core.reporting.wording import title_of
from tests.dashboard.looking import buttons_in, codes_in, components_in, words_in

SMALL = "data=usa&ages=60&ages=89&years=2000&years=2019&paths=200&model=lc-poisson&models=lc-poisson&models=cbd"


def errors_in(content):
    return [props for props in components_in(content.notices) if props.get("role") == "alert"]


@pytest.mark.parametrize("page", ALL_PAGES)
def test_each_page_opens_with_its_cards(lab, page):
    visit = visit_at(lab, "someone", f"/prefix/{page}/", SMALL)
    content = content_of(visit)
    assert visit.page == page and content.cards and errors_in(content) == []


def test_the_declarations_name_pages_and_files_that_exist():
    for page in ALL_PAGES.values():
        assert set(page.downloads) <= set(ALL_FILES)
        assert not page.under or not ALL_PAGES[page.under].under
    steps, others = navigation()
    assert list(steps) == [name for name in PAGES if not ALL_PAGES[name].under]
    assert list(others) == ["export", "studies", "help"]


def test_an_unknown_path_opens_the_first_page(lab):
    assert visit_at(lab, "someone", "/nowhere", "data=usa").page == FIRST_PAGE


@pytest.mark.parametrize(("page", "codes"), [("portfolio", {"simulated-records"}), ("book", {"simulated-book"})])
def test_a_page_on_a_sample_says_so(lab, page, codes):
    assert codes <= set(codes_in(content_of(visit_at(lab, "someone", page, SMALL)).notices))


@pytest.mark.parametrize(("key", "text"), [("look_back", "1"), ("year_weights", "2020%3D7"), ("horizon", "x")])
def test_a_wrong_setting_is_named_once_by_its_label_and_hides_the_cards(lab, key, text):
    content = content_of(visit_at(lab, "someone", "forecast", f"{SMALL}&{key}={text}"))
    (error,) = errors_in(content)
    words = words_in(error["children"])
    label, _, complaint = words.partition(": ")
    assert label == FIELDS[key].label and label not in complaint and key not in complaint
    assert content.cards == [] and any("data-reset" in props for props in buttons_in(content.notices).values())


def test_a_refusal_names_its_model_by_its_title(lab):
    (error,) = errors_in(content_of(visit_at(lab, "someone", "fit", "data=usa&years=2018&years=2019&model=lc-svd")))
    assert title_of("lc-svd") in words_in(error["children"]) and "lc-svd" not in words_in(error["children"])


@pytest.mark.parametrize("page", ["summary", "data", "fit", "forecast", "tables"])
def test_populations_that_are_called_like_models_keep_their_names(lab, page):
    data = mc.simulate_data(2, range(2005, 2020), range(60, 90), lives=20_000, seed=1).data
    names = ("m7", "auto")
    populations = tuple(old._replace(name=name) for old, name in zip(data.populations, names, strict=True))
    archive = data_to_archive(replace(data, populations=populations))
    data_id = lab.store.add_file("someone", "data", "names.csv", archive, {"answers": {}})
    visit = visit_at(lab, "someone", page, f"data={data_id}&model=lc-poisson&models=lc-poisson&paths=200")
    content = content_of(visit)
    assert errors_in(content) == [] and "m7, auto" in words_in(content.heading)
    drawn = json.dumps(
        json.loads(to_json_plotly([content.heading, content.notices, content.cards])), ensure_ascii=False
    )
    assert title_of("m7") not in drawn
    children = drawn_for(visit, {}, {}).children
    picker = children[SLOTS.index("population")]
    (options,) = [props["options"] for props in components_in(picker) if "options" in props]
    assert [option["label"] for option in options] == list(names)
