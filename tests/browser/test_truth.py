"""The page shows what was last asked for, whatever the network does."""

import random
import re

import pytest
from playwright.sync_api import expect

from tests.support.servers import Server
from tests.support.slowness import GATES, Gate
from tests.support.tables import tidy_csv

UPDATES = "**/_dash-update-component*"
FEW = "data=spain-simulated&population=Galicia&population=Madrid&models=cfm&models=lc-svd&train=20&model=lc-svd"
# Holds each answer back for the next of the given times, so that answers overtake each other.
DELAYS = """() => {
  const plain = window.fetch;
  window.fetch = async (url, options) => {
    const delay = String(url).includes("_dash-update") ? window.delays?.shift() ?? 0 : 0;
    const response = await plain(url, options && { ...options, signal: undefined });
    await new Promise((done) => setTimeout(done, delay));
    return response;
  };
}"""
WHAT_IS_SHOWN = """() => ({
  words: document.querySelector("main").innerText,
  controls: [...document.querySelectorAll(".field")].map((field) =>
    [field.textContent, ...[...field.querySelectorAll("input")].map((box) => box.value)]),
  figures: [...document.querySelectorAll("[role=img]")].map((figure) => figure.data?.map((trace) => trace.y)),
  tab: document.querySelector("nav [aria-current]").textContent,
})"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("truth")
    with Server(folder, workers=1, request_seconds=2, processes=1).with_startup_code(GATES) as server:
        yield server
    assert "ERROR" not in server.log.read_text()


def at_rest(lab):
    expect(lab.main.locator("progress")).to_have_count(0)
    return lab.settled()


def expect_only_lost_requests(lab):
    assert lab.problems and all(re.match(r"Failed to load resource: net::ERR_", text) for text in lab.problems)
    lab.problems.clear()


def test_after_random_clicks_and_delays_the_page_equals_a_fresh_load(lab, visitor):
    def tab(name):
        lab.page.get_by_role("navigation").get_by_role("link", name=name, exact=True).click()

    def setting(key, value):
        lab.page.evaluate("(changes) => window.mortality.go(changes)", {key: value})

    lab.page.add_init_script(f"({DELAYS})()")
    at_rest(lab.open(f"validation?{FEW}"))
    fresh = visitor()
    for seed in range(3):
        chance = random.Random(seed)
        delays = [chance.choice([0, 100, 500, 1200]) for _ in range(7)]
        lab.page.evaluate("(delays) => { window.delays = delays }", delays)
        for _ in delays:
            step = chance.choice(["sex", "sex", "model", "tab", "tab", "back"])
            if step == "sex":
                lab.pick("Sex", chance.choice(["Males", "Females"]))
            elif step == "model":
                setting("model", chance.choice(["lc-svd", "cfm", "additive"]))
            elif step == "tab":
                tab(chance.choice(["Fit", "Forecast", "Validation", "Data"]))
            elif lab.page.evaluate("navigation.currentEntry.index") > 0:
                lab.page.evaluate("history.back()")
            lab.page.wait_for_timeout(chance.choice([0, 40, 250]))
        lab.page.wait_for_timeout(1400)
        shown = at_rest(lab).page.evaluate(WHAT_IS_SHOWN)
        assert shown == at_rest(fresh.open(lab.page.url)).page.evaluate(WHAT_IS_SHOWN), seed


def test_a_change_a_run_and_a_save_outlast_a_cut_in_the_network(lab):
    def cut_during(step):
        lab.context.set_offline(True)
        step()
        expect(lab.page.locator("#connection")).to_contain_text("The server does not answer. Trying again")
        lab.context.set_offline(False)
        expect(lab.page.locator("#connection")).to_be_empty()

    at_rest(lab.open(f"forecast?{FEW}"))
    cut_during(lambda: lab.pick("Sex", "Females"))
    at_rest(lab.says("Galicia, Madrid, females"))
    cut_during(lab.button("Save").click)
    lab.says("Saved under My studies")
    cut_during(lambda: lab.offer(("own.csv", tidy_csv())))
    lab.says("Your data set: own.csv").settled()
    lab.open(f"validation?{FEW}&scheme=repeated&repeats=1500")
    cut_during(lab.button("Run").click)
    lab.says("of 3000").button("Cancel").click()
    lab.says("Cancelled.")
    expect_only_lost_requests(lab)


def test_a_press_whose_answer_is_lost_takes_effect_once(lab):
    def lose_the_first_answer(route):
        if "action.data" in route.request.post_data_json["changedPropIds"] and route.request.post_data not in lost:
            lost.append(route.request.post_data)
            route.fetch()
            route.abort()
        else:
            route.continue_()

    lost = []
    lab.open(f"data?{FEW}").page.route(UPDATES, lose_the_first_answer)
    lab.button("Save").click()
    lab.says("Saved under My studies")
    lab.upload(("rates.csv", b"year,age,rate\n2000,60,0.01\n2000,61,0.011")).press("Confirm").says("Read as")
    lab.go("My studies")
    assert len(lost) == 2 and lab.main.locator("li.study").count() == 1
    assert lab.main.get_by_role("link", name="rates.csv").count() == 1
    expect_only_lost_requests(lab)


def test_a_press_right_after_typing_takes_the_typed_value(lab):
    at_rest(lab.open(f"tables?{FEW}&paths=200"))
    for interest, caption in (("4", "Excel workbook"), ("5", "Save")):
        lab.field("Interest, %").locator("input").fill(interest)
        with lab.page.expect_request(
            lambda request: "download/" in request.url or '["action.data"]' in (request.post_data or "")
        ) as sent:
            # As a tap does: the box is left and the button pressed in one moment.
            lab.button(caption).evaluate("(button) => { button.focus(); button.click() }")
        assert f"interest_percent={interest}" in sent.value.url + (sent.value.post_data or "")
    at_rest(lab.says("Saved under My studies"))


def test_a_slow_download_shows_its_progress_and_can_be_cancelled(lab, server):
    lab.open(f"export?{FEW}")
    with Gate(server, "workbook"):
        lab.button("Excel workbook").click()
        expect(lab.page.locator("#connection")).to_contain_text("Writing workbook.xlsx")
        lab.button("Cancel").click()
        lab.says("Cancelled.")
    assert lab.problems.pop().endswith("409 (CONFLICT)")
    assert lab.download("Excel workbook").startswith(b"PK")


def test_a_page_that_proves_slow_shows_a_job_and_then_its_numbers(lab, server):
    with Gate(server, "forecast") as gate:
        lab.open(f"forecast?{FEW}&horizon=9").says("Computing in the background")
        expect(lab.button("Cancel")).to_be_visible()
    assert lab.says("Forecast at age 65").settled().traces("rate-fan")
    assert gate.passages == 1, "the job went on where the request had got to"
