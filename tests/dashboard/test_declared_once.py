"""A setting, a measure, a page and a warning are each added in one place. Each test does so in a copy of the source."""

import shutil
import sys

import pytest

from tests.support.servers import ROOT, run

VISIT = """
import os, sys
import mortality_core as mc
from callbacks.drawing import drawn_for
from callbacks.frame import content_of
from callbacks.pages import navigation, visit_at
from layouts.shell import shell
from mortality_service.lab import Lab
from mortality_service.settings import Settings
from tests.dashboard.looking import after_pressing, buttons_in, codes_in, words_in

assert mc.__file__.startswith(os.getcwd())
lab = Lab(Settings(data_dir=".", database_url="", quick_seconds=100))

def look(page, query=""):
    visit = visit_at(lab, "someone", page, "data=spain-simulated&years=2005&years=2020&population=Madrid&" + query)
    content = content_of(visit)
    drawn = drawn_for(visit, {}, {}).signatures
    return visit, content, drawn
"""


@pytest.fixture
def source(tmp_path):
    for folder in ("mortality_core", "mortality_service", "layouts", "callbacks", "data", "tests/dashboard"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("mortality.db*"))
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    (tmp_path / "tests/__init__.py").touch()
    return tmp_path


@pytest.fixture
def edited(source):
    def edit_and_run(file, before, addition, checks):
        path = source / file
        text = path.read_text(encoding="utf-8")
        assert text.count(before) == 1
        path.write_text(text.replace(before, addition + before), encoding="utf-8")
        return run(sys.executable, "-c", VISIT + checks, cwd=source)

    return edit_and_run


@pytest.fixture
def added(source):
    def add_and_run(file, text, checks):
        (source / file).write_text(text, encoding="utf-8")
        return run(sys.executable, "-c", VISIT + checks, cwd=source)

    return add_and_run


def test_a_setting(edited):
    addition = """    damping: Literal[1, 2] = setting(1, "How hard the trend is damped.")
    floor: float = setting(0.01, "The least improvement.", ge=0, le=0.5, percent=True)
    calm_years: tuple[int, ...] = setting((), "Years without shocks.")
"""
    checks = """
visit, _, drawn = look("forecast", "damping=2&calm_years=2010, 2011")
assert (visit.faults, visit.study.forecast.damping, visit.study.forecast.calm_years) == ([], 2, (2010, 2011))
assert {"damping", "calm_years"} <= set(drawn) and "damping" not in look("fit")[2]
assert look("forecast", "floor_percent=1,5")[0].study.forecast.floor == 0.015
assert "of at least 0 and of at most 50" in look("forecast", "floor_percent=60")[0].faults[0]
assert "How hard the trend is damped." in mc.backtest.__doc__
from mortality_service.cli import program
program(["forecast", "--help"])
"""
    assert "--damping" in edited("mortality_core/settings/forecast.py", "    seed: int = ", addition, checks)


def test_a_measure(edited):
    addition = '    "rmse": Measure("RMSE", "", lambda s: np.sqrt(s["squared"] / s["cells"])),\n'
    checks = """
visit, content, _ = look("validation", "measure=rmse&models=lc-poisson&models=no-change")
print([card.title for card in content.cards])
"""
    assert "Best on RMSE of q" in edited("mortality_core/validation/measures.py", '    "sse": ', addition, checks)


def test_a_page(edited):
    addition = """    Page("indices", "Indices",
         lambda scene: iter([Card("all", "All", "", scene.table("forecast/indices"))]),
         part="forecast", views=("at_age",)),
"""
    checks = """
visit, content, drawn = look("indices", "model=lc-poisson")
assert [card.title for card in content.cards] == ["All"]
assert {"model", "kt", "horizon", "at_age"} <= set(drawn) and not {"scheme", "age", "rate"} & set(drawn)
assert "indices" in navigation()[0] and "Indices" in str(shell(*navigation()))
mc.Study(data="usa", model="lc-svd", selection={"ages": (60, 70)}).run().to_html("report.html")
print("Appendix: Indices</h2>" in open("report.html", encoding="utf-8").read())
"""
    assert "True" in edited("mortality_core/reporting/pages.py", '    _MapPage("map"', addition, checks)


def test_a_page_of_a_part_that_needs_an_input(edited):
    addition = """    Page("totals", "Totals",
         lambda scene: iter([Card("all", "All", "", scene.table("pension/total"))]), part="pension"),
"""
    checks = """
visit, content, drawn = look("totals", "model=lc-poisson&paths=200")
assert visit.study.pension.frequency == 12 and "frequency" in drawn
print([card.title for card in content.cards])
"""
    assert "['All']" in edited("mortality_core/reporting/pages.py", '    _MapPage("map"', addition, checks)


def test_a_page_with_behaviour_of_its_own(added):
    module = """
from callbacks.page import results_page
from callbacks.results import show_results
from callbacks.titles import usual_titles
from layouts.widgets import panel, setting_button
from mortality_core.reporting.card import Card
from mortality_core.reporting.pages import Page

def _cards(scene):
    yield Card("all", "All", "", scene.table("forecast/indices"))

def _fill(visit, content):
    content.cards.append(panel("Before"))
    show_results(visit, content)
    content.cards.append(panel("After"))

PAGE = results_page(
    Page("far", "Far", _cards, part="forecast", views=("at_age",)),
    _fill,
    under="forecast",
    caption="Far ahead",
    titles=lambda visit: usual_titles(visit, "A long way."),
    buttons=lambda visit: [setting_button("Further", {"horizon": visit.study.horizon + 10})],
    downloads=("workbook.xlsx",),
    can_be_pinned=True,
    needs={"horizon": 60},
)
"""
    checks = """
visit, content, drawn = look("far", "model=lc-poisson")
assert (visit.page, visit.study.horizon) == ("far", 60) and {"horizon", "at_age"} <= set(drawn)
before, card, after = content.cards
assert (words_in(before), card.title, words_in(after)) == ("Before", "All", "After")
buttons = buttons_in(content.heading)
assert list(buttons) == ["Excel workbook", "Further", "Pin to compare", "Forecast", "Far ahead"]
assert after_pressing(buttons["Further"], visit).study.horizon == 70
assert "Far ahead" in buttons_in(look("forecast", "model=lc-poisson")[1].heading) and "far" not in navigation()[0]
print(words_in(content.heading))
"""
    assert "A long way." in added("callbacks/pages/far.py", module, checks)


def test_a_page_without_results(added):
    module = """
from callbacks.page import DashboardPage
from layouts.widgets import panel

PAGE = DashboardPage("about", "About", lambda visit, content: content.cards.append(panel("Who made this")))
"""
    checks = """
visit, content, drawn = look("about", "model=nothing")
tabs = list(navigation()[1])
assert tabs.index("studies") < tabs.index("about") < tabs.index("help") and "About" in str(shell(*navigation()))
assert content.notices == [] and "model" not in drawn
print(words_in(content.cards))
"""
    assert "Who made this" in added("callbacks/pages/about.py", module, checks)


def test_a_warning_with_a_button(added):
    module = """
from mortality_core._util.findings import FindingKind, Remedy, Severity
from mortality_core._util.messages import model_name, setting_name
from mortality_core.checks.subjects import THE_MODEL

TOO_FAR = FindingKind("too-far", Severity.GRAVE, "Forecast", "A forecast runs beyond 2040.")

@THE_MODEL
def too_far(judged, use):
    if use.year <= 2040:
        return None
    return TOO_FAR.found(
        model_name(judged.distribution.name), " runs far. Mind ", setting_name("look_back"), ".",
        remedies=[Remedy("Stop sooner", {"horizon": 5, "forecast.look_back": 10})],
    )
"""
    checks = """
visit, content, _ = look("forecast", "model=lc-poisson&horizon=30")
assert "too-far" in codes_in(content.notices) and "look_back" not in words_in(content.notices)
after = after_pressing(buttons_in(content.notices)["Stop sooner"], visit)
assert (after.study.horizon, after.study.forecast.look_back) == (5, 10)
assert "too-far" not in codes_in(content_of(after).notices)
print(words_in(content.notices))
"""
    assert "Lee-Carter (Poisson) runs far." in added("mortality_core/checks/too_far.py", module, checks)


def test_a_kind_of_upload_shows_its_review_on_its_page(edited):
    addition = """class MemoKind(InputKind[bytes]):
    name = "memo"
    title = "Memo"
    page = "tables"
    is_always_confirmed = False

    def read(self, sources, answers):
        return content_of(sources[0])[1]

    def review(self, value):
        return Review(f"{len(value)} letters")

    def to_bytes(self, value):
        return value

    def from_bytes(self, content):
        return content


declare(MemoKind())


"""
    checks = """
import io
from callbacks.routes import routes
from mortality_service.web.identity import KEY_HEADER, current_owner
from mortality_service.web.server import create_server

server = create_server(lab)
server.register_blueprint(routes)
with server.test_client() as client:
    files = {"files": (io.BytesIO(b"hello"), "a.txt")}
    arrival = client.post("/upload/memo", data=files, headers={KEY_HEADER: "k" * 20}).json
    owner = current_owner()
assert "a.txt" in words_in(content_of(visit_at(lab, owner, "studies", "")).cards)
search = f"data=usa&ages=60&ages=89&model=lc-svd&paths=200&memo={arrival['memo']}"
print(words_in(content_of(visit_at(lab, owner, arrival["page"], search)).cards[0]))
"""
    assert "5 letters" in edited("mortality_core/inputs/kinds.py", "def kind_of(", addition, checks)
