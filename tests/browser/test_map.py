"""The Map page by itself: its model, its clicks, its boundaries and its small areas."""

import numpy as np
import pytest
from playwright.sync_api import expect

import mortality_core as mc
from tests.support.districts import Districts, as_csv

pytestmark = pytest.mark.filterwarnings("ignore::mortality_core.MortalityWarning")
SMALL = "data=spain-simulated&ages=60&ages=85&years=2005&years=2020&models=additive&models=no-change&scheme=fixed"


def title(lab):
    return expect(lab.card("map").locator("h2"))


def click_at(lab, longitude, latitude):
    figure = lab.card("map").get_by_role("img").first
    figure.scroll_into_view_if_needed()
    x, y = figure.evaluate(
        """(figure, [x, y]) => {
          const { xaxis, yaxis } = figure._fullLayout, box = figure.getBoundingClientRect();
          return [box.left + xaxis._offset + xaxis.d2p(x), box.top + yaxis._offset + yaxis.d2p(y)];
        }""",
        [longitude, latitude],
    )
    with lab._changing():
        lab.page.mouse.move(x, y)
        figure.locator(".hovertext").wait_for(state="attached")
        lab.page.mouse.click(x, y)


def test_the_page_reaches_the_population_effect_and_never_changes_its_map_unasked(lab):
    lab.open(f"map?{SMALL}&model=no-change")
    title(lab).to_contain_text("No change")
    lab.choose("Model", "Additive")
    title(lab).to_contain_text("deviance: Additive")
    lab.choose("Model", "No change").choose("Colour by", "Population effect").warns("nothing-to-map")
    lab.press("Use Additive")
    title(lab).to_contain_text("of Additive, males")

    lab.open(f"map?{SMALL}&model=additive").choose("Model", "Lee-Carter (SVD)").warns("nothing-to-map")
    expect(lab.card("map")).to_have_count(0)
    lab.choose("Colour by", "Forecast error").warns("another-models-errors").press("Add it to the backtest")
    title(lab).to_contain_text("Lee-Carter (SVD)")


def test_a_clicked_region_is_highlighted_on_the_other_pages(lab):
    lab.open("map?data=spain-simulated&colour_by=observed")
    click_at(lab, -4.5, 37.6)
    click_at(lab, -0.8, 41.5)
    assert lab.go("Data").card("trends").locator(".legendtext").all_text_contents()[:2] == ["Aragón", "Andalucía"]
    click_at(lab.go("Map"), -4.5, 37.6)
    assert lab.page.url.endswith("colour_by=observed&highlight=Arag%C3%B3n")


def test_small_areas_on_ones_own_boundaries(lab, visitor):
    districts, generator = Districts(150), np.random.default_rng(0)
    data = districts.data(generator, districts.true_ratios(generator, 1.0), 4000, years=(2021, 2022, 2023))
    lab.open("data").upload(("districts.csv", as_csv(data))).go("Map").warns("not-on-the-map")
    lab.upload(("districts.geojson", districts.geojson()), button="Upload boundaries…")
    lab.warns("thin-areas").press("Map the shrunk ratio").choose("Years pooled", "3").choose("Estimate", "Smoothed")
    title(lab).to_have_text("Ratio of deaths in 2021-2023, smoothed, males")
    shown = lab.traces("ranking")[-1]
    plain = mc.map_areas(data, "shrunk-ratio", pooled_years=3).to_frame()["value"]
    assert len(shown["y"]) == 150 and shown["y"] != pytest.approx(sorted(plain, reverse=True), rel=0.01)
    assert lab.traces("funnel")

    pointer = next(trace for trace in lab.traces("map") if "customdata" in trace)
    click_at(lab, pointer["x"][40], pointer["y"][40])
    assert "highlight=District+0040" in lab.page.url
    assert visitor().open(lab.share()).traces("map") == lab.traces("map")

    lab.choose("Join by", "code").says("No map matches").choose("Boundaries", "Built in")
    assert "join" not in lab.page.url
    lab.choose("Boundaries", "districts.geojson").choose("Data set", "Spain's regions, simulated")
    lab.warns("other-boundaries").choose("Data set", "districts.csv").says("Joined by the map's column 'name'")
