"""Fetching on the Data page."""

import threading

import pytest
from playwright.sync_api import expect

from tests.support.publishers import Fault, Publishers
from tests.support.servers import Server

LIST = "Get the latest data…"


@pytest.fixture(scope="module")
def publishers():
    with Publishers() as publishers:
        yield publishers


@pytest.fixture(scope="module")
def server(publishers, tmp_path_factory):
    with Server(tmp_path_factory.mktemp("fetch"), workers=1, mirror=publishers.url, request_seconds=3) as server:
        yield server
    assert "ERROR" not in server.log.read_text()


def test_five_clicks_lead_from_italys_regions_to_a_league_and_a_map_of_mse(lab, publishers):
    lab.open("data?data=usa")
    assert publishers.asked == []
    lab.field(LIST).get_by_role("button").click()
    lab.page.locator(".dash-dropdown-content").get_by_text("Italy, regions", exact=True).click()
    lab.press("Fetch").says("Source: Eurostat, demo_r_magec and demo_r_d2jan, fetched on")
    expect(lab.field("Data set")).to_contain_text("Italy, regions, 2")
    assert len(lab.traces("age-profiles")) > 1

    lab.press("Rank the models")
    expect(lab.card("league")).to_be_visible(timeout=240_000)
    assert len(lab.rows("league")) == 8

    lab.press("Map of MSE")
    expect(lab.card("map").locator("h2")).to_contain_text("MSE of q")
    assert sum(bool(trace.get("hoveron")) for trace in lab.traces("map")) == 21
    expect(lab.card("map").get_by_role("img").first).to_contain_text("© EuroGeographics")


def test_a_fetch_can_be_cancelled_and_a_failure_has_links(lab, publishers):
    publishers.faults += [Fault("27155", hold=threading.Event()), Fault("27155", 404, b"")]
    lab.open("data?data=usa").pick(LIST, "Spain, provinces (INE)")
    lab.button("Fetch").click()
    lab.says("Fetching the table of the provinces").button("Cancel").click()
    lab.says("The fetch is cancelled.").button("Fetch").click()
    link = lab.page.get_by_role("link", name="The table of the provinces")
    expect(link).to_have_attribute("href", "https://www.ine.es/jaxiT3/files/t/es/csv_bdsc/27155.csv?nocab=1")
    assert lab.page.url.endswith("data=usa")


def test_ines_latest_is_offered_beside_the_papers_data(lab, spain):
    lab.open("data?data=spain")
    lab.press("Fetch INE's latest").says("life tables 27154 and 27153")
    assert len(lab.go("Map").traces("map")) >= 19
