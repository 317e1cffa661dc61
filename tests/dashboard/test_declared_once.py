"""A setting, a measure and a page are each added by one edit. Each test makes that edit in a copy of the source."""

import shutil
import sys

import pytest

from tests.support.servers import ROOT, run

VISIT = """
import os, sys
import mortality_core as mc
from callbacks.drawing import redrawn
from callbacks.frame import content_of
from callbacks.pages import navigation, visit_at
from layouts.shell import shell
from mortality_service.lab import Lab
from mortality_service.settings import Settings

assert mc.__file__.startswith(os.getcwd())
lab = Lab(Settings(data_dir=".", database_url="", quick_seconds=100))

def look(page, query=""):
    visit = visit_at(lab, "someone", page, "data=spain-simulated&years=2005&years=2020&population=Madrid&" + query)
    content = content_of(visit)
    _, drawn = redrawn(visit, content, {}, {})
    return visit, content, drawn
"""


@pytest.fixture
def edited(tmp_path):
    for folder in ("mortality_core", "mortality_service", "layouts", "callbacks", "data"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("mortality.db*"))
    shutil.copy(ROOT / "pyproject.toml", tmp_path)

    def edit_and_run(file, before, addition, checks):
        path = tmp_path / file
        text = path.read_text(encoding="utf-8")
        assert text.count(before) == 1
        path.write_text(text.replace(before, addition + before), encoding="utf-8")
        return run(sys.executable, "-c", VISIT + checks, cwd=tmp_path)

    return edit_and_run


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
assert "Indices" in str(shell(*navigation()))
mc.Study(data="usa", model="lc-svd", selection={"ages": (60, 70)}).run().to_html("report.html")
print("Appendix: Indices</h2>" in open("report.html", encoding="utf-8").read())
"""
    assert "True" in edited("mortality_core/reporting/pages.py", '    _MapPage("map"', addition, checks)
