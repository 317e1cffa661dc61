"""The dashboard on simulated data, so these run without the shared files."""

import json
import re
from urllib.parse import parse_qs, urlsplit

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

import mortality_core as mc
from mortality_core.fitting.suitability import obstacle
from mortality_core.reporting.wording import title_of
from tests.support.tables import tidy_csv

SIMULATED = "?data=spain-simulated"


def test_from_data_to_map(lab, visitor):
    data = mc.load("spain-simulated").select(sex="female", ages=(40, 90), years=(1991, 2015))
    lab.open(f"data{SIMULATED}").choose("Sex", "Females").type("Ages", 40).type("Years", 2015, position=1)
    assert lab.traces("surface")[0]["y"][0] == "40-44"
    expect(lab.card("surface").locator(".annotation")).to_have_text("Simulated data, not real mortality.")

    lab.go("Fit").choose("Model", "Multiplicative").says("logit q = ax + bx kt Ii")
    assert lab.card("criteria").locator("h2 sub").all_text_contents() == ["x", "x", "t", "i"]
    assert lab.traces("parameter-k")[0]["y"] == pytest.approx(
        mc.fit("multiplicative", data).parameters().query("parameter == 'k'")["value"].tolist(), rel=1e-5
    )

    lab.go("Forecast").choose("Index process", "Your own ARIMA").type(
        "ARIMA order: p,d,q, or K=0,1,0; *=1,0,0", "1,1,0"
    )
    assert lab.rows("processes")[0]["Process"] == "ARIMA(1,1,0) with drift"
    assert [trace["name"] for trace in lab.traces("rate-fan")[:2]] == ["Spain, 95% band", "Spain, 80% band"]

    lab.go("Validation").choose("Models to compare", "Additive", "Common factor").choose(
        "Scheme", "Rolling window"
    ).type("Years ahead", 6).says("3 folds: rolling")
    best = (
        mc.backtest(["additive", "cfm"], data, mc.Rolling(8, 6), kt="arima", order=(1, 1, 0)).league("deviance").iloc[0]
    )
    assert (lab.rows("league")[0]["Model"], float(lab.rows("league")[0]["Poisson deviance"])) == (
        title_of(best["model"]),
        pytest.approx(best["deviance"], rel=1e-4),
    )

    lab.go("Map").says("faster improvement").tick("Quartile colours")
    assert len({trace["fillcolor"] for trace in lab.traces("map") if trace.get("hoveron")}) == 4
    assert visitor().open(lab.page.url).traces("map") == lab.traces("map"), "the address gives the same view"
    lab.page.go_back()
    expect(lab.settled().page.get_by_label("Quartile colours")).not_to_be_checked()


def test_a_wrong_setting_is_explained_and_hides_the_numbers(lab):
    lab.open(f"tables{SIMULATED}&paths=200").type("Interest, %", "lots")
    expect(lab.main.get_by_role("alert")).to_have_text(re.compile("^Interest, %.*'lots'"))
    expect(lab.page.locator("[data-card]")).to_have_count(0)
    assert lab.type("Interest, %", "2,5").card("values").get_by_text("2.5% interest").is_visible()
    lab.open(f"fit{SIMULATED}&model=nothing&ages=9&at_age=x").says("'nothing'").press("Reset all settings").says(
        "log m ="
    )


def test_an_unsuitable_model_is_disabled_with_its_reason(lab):
    lab.open(f"fit{SIMULATED}").field("Model").get_by_role("button").click()
    option = lab.page.locator(".dash-dropdown-option", has=lab.page.get_by_text(title_of("apc"), exact=True))
    expect(option.locator("input")).to_be_disabled()
    reason = obstacle(mc.catalogue()["apc"], mc.load("spain-simulated").select(sex="male"))
    assert reason in option.locator("[title]").first.get_attribute("title")


def test_select_all_leaves_out_the_unsuitable_models(lab):
    lab.open(f"validation{SIMULATED}&scheme=repeated").field("Models to compare").get_by_role("button").first.click()
    lab.page.get_by_text("Select All", exact=True).click()
    expect(lab.page).to_have_url(re.compile("models=cae"))
    chosen = set(parse_qs(urlsplit(lab.page.url).query)["models"])
    # Cohort models do not suit age groups, and neither improvement models nor a trend fill in held-out years.
    unsuitable = {name for name, model in mc.catalogue().items() if model.has_cohort or name.startswith("m-")}
    assert chosen == {"auto", "auto-1", "auto-2", *mc.catalogue()} - unsuitable - {"converging"}


def test_a_result_is_marked_stale_while_the_next_is_computed(lab):
    held = []
    lab.open(f"fit{SIMULATED}").page.route("**/_dash-update-component*", lambda route: held.append(route))
    lab.pick("Model", "Common factor")
    expect(lab.page.locator(".cards")).to_have_css("opacity", "0.35")
    while not held:
        lab.page.wait_for_timeout(50)
    held[0].continue_()
    expect(lab.says("Fit: Common factor").page.locator(".cards")).to_have_css("opacity", "1")


def test_an_answer_that_comes_late_is_not_drawn(lab):
    held = []
    lab.open(f"fit{SIMULATED}").page.route("**/_dash-update-component*", lambda route: held.append(route))
    for model in ("Common factor", "Additive"):
        with lab.page.expect_request("**/_dash-update-component*"):
            lab.pick("Model", model)
    lab.page.wait_for_timeout(200)
    assert len(held) == 2
    for route in reversed(held):
        route.continue_()
        lab.page.wait_for_timeout(500)
    expect(lab.settled().main.locator("h1")).to_have_text("Fit: Additive")


def test_a_bad_file_is_explained_and_the_result_stays(lab, tmp_path):
    template = lab.open(f"data{SIMULATED}").download(lab.page.get_by_role("link", name="CSV template"))
    before = lab.upload(("good.csv", template)).says("Example North").traces("trends")
    lab.upload(("bad.csv", template + b"Example North,male,2021,60,1.4,1\n")).says("bad.csv, row 122, column qx")
    expect(lab.page.locator("[data-card]")).to_have_count(0)
    assert lab.press("Discard").traces("trends") == before
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(101 * 2**20)
    lab.offer(tmp_path / "huge.csv")
    lab.says("huge.csv is 101 MB; the limit is 100 MB")


def test_files_can_be_added_and_columns_corrected(lab):
    deaths, exposure = (
        f"Year,Age,{name}\n" + "".join(f"{y},{x},{n + x}\n" for y in (2000, 2001, 2002) for x in (60, 61))
        for name, n in (("Deaths", 0), ("Exposure", 9000))
    )
    lab.open().upload(("deaths.csv", deaths.encode())).says("no exposure")
    lab.upload(("exposure.csv", exposure.encode()), button="Add files…").says("years 2000-2002")
    lab.page.get_by_text("See the cells, and point at what to read").click()
    lab.page.get_by_label("Sheet", exact=True).select_option(label="exposure.csv (marked)")
    lab.mark("C2:C", values="Population on 1 January")
    lab.press("Use this reading").says("years 2000-2001")


def test_names_stay_text_and_own_boundaries_make_a_map(lab, tmp_path):
    names = ("=1+1", "<b>x</b><img src=x>")
    lab.open().upload(("<i>own.csv", tidy_csv(names)))
    assert lab.card("trends").locator(".legendtext").all_text_contents() == sorted(names)[::-1]
    lab.go("Fit").choose("Model", "Additive").go("Map").says("No map matches these names")
    squares = [{"type": "Polygon", "coordinates": [[[n, 0], [n + 1, 0], [n + 1, 1], [n, 1], [n, 0]]]} for n in (0, 1)]
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": square}
        for name, square in zip(names, squares, strict=True)
    ]
    lab.upload(
        ("areas.json", json.dumps({"type": "FeatureCollection", "features": features}).encode()),
        button="Upload boundaries…",
    )
    assert sum(bool(trace.get("hoveron")) for trace in lab.traces("map")) == 2
    saves = {kind: lab.download(lab.card("ranking").get_by_text(kind, exact=True)) for kind in ("PNG", "SVG", "CSV")}
    assert saves["PNG"].startswith(b"\x89PNG") and b"<img" not in saves["SVG"] and b"\n'=1+1," in saves["CSV"]
    (tmp_path / "report.html").write_bytes(lab.go("Export").download("HTML report"))
    lab.page.goto((tmp_path / "report.html").as_uri())
    expect(lab.page.locator("[data-figure]").last.locator(".main-svg").first).to_be_visible()
    assert lab.page.locator("b, i, img").count() == 0 and lab.page.locator("[data-figure]").count() > 12


def test_long_work_shows_progress_survives_a_reload_and_can_be_cancelled(lab):
    lab.open(f"validation{SIMULATED}&scheme=repeated&repeats=1000&models=cfm&models=acfm").says("1000 folds").button(
        "Run"
    ).click()
    lab.says("of 2000").page.reload()
    lab.says("of 2000").button("Cancel").click()
    lab.says("Cancelled.").open(f"forecast{SIMULATED}&model=additive&bootstrap=500").button("Run").click()
    assert lab.says("Forecast at age 65").settled().traces("rate-fan")


def test_a_poll_waits_for_a_slow_answer_and_gives_up_on_a_lost_one(lab):
    def hold_the_drawing(route):
        if "drawn.data" in route.request.post_data_json["output"]:
            held.append(route)
        else:
            route.continue_()

    held = []
    updates = "**/_dash-update-component*"
    lab.open(f"validation{SIMULATED}&scheme=repeated&repeats=999&models=cfm&models=acfm").button("Run").click()
    lab.says("of 1998").page.route(updates, hold_the_drawing)
    lab.button("Cancel").click()
    lab.page.wait_for_timeout(4000)
    assert len(held) <= 2, "one for the press, and one poll"
    with lab.page.expect_request(updates, timeout=30_000):
        pass  # Neither is answered, so it asks again.
    lab.page.unroute(updates)
    lab.says("Cancelled.")


def test_the_keyboard_changes_a_setting_and_keeps_its_place(lab):
    lab.open(f"fit{SIMULATED}").button("Sex: Males").wait_for()
    lab.page.get_by_role("link", name="CSV template").press("Tab")
    expect(lab.button("Sex: Males")).to_be_focused()
    for key in ("Enter", "ArrowDown", "Enter"):
        lab.page.keyboard.press(key)
        lab.page.wait_for_timeout(1000)
    expect(lab.says("Simulated Spain, females").settled().field("Sex").get_by_role("button")).to_be_focused()
    lab.page.get_by_text("Skip to the results").press("Enter")
    expect(lab.main).to_be_focused()


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_every_page_passes_axe_and_fits_the_window(visitor, theme):
    lab = visitor(color_scheme=theme, size=(1024, 768)).open(f"data{SIMULATED}&paths=200")
    violations = {}
    lab.page.get_by_text("More settings").evaluate("(summary) => summary.click()")

    def check(name):
        for violation in Axe().run(lab.page).response["violations"]:
            violations[name, violation["id"]] = violation["nodes"][0]["html"][:200]
        assert lab.main.evaluate(
            "(main) => main.scrollWidth <= main.clientWidth && document.body.scrollWidth <= innerWidth"
        ), name
        assert lab.button("Share").bounding_box()["y"] < 20, "the header is one line"

    lab.share()
    for name in ("Summary", "Data", "Fit", "Forecast", "Validation", "Map", "Tables", "Export", "My studies", "Help"):
        lab.go(name)
        check(name)
        text = lab.page.locator("aside").inner_text()
        if name not in ("Export", "Help"):
            text += lab.main.inner_text()
        assert not re.findall(r"--[a-z]+|\b[a-z]+_[a-z]+\b|\b(?:a?cfm|lc-\w+|rw-drift)\b|model's own|\[[xti]\]", text)
    lab.go("Compare").press("Pin the present forecast").says("Nothing differs yet")
    check("Compare")
    lab.upload(("rates.csv", b"year,age,rate\n2000,60,0.01\n2000,61,0.02"))
    check("Upload")
    assert violations == {}


def test_the_default_training_length_counts_only_years_with_data(lab):
    years = {"Gappy": [*range(1980, 1990), *range(1995, 2020)], "Whole": range(1980, 2020)}
    rows = [f"{name},{y},{x},{x / y:.6f}" for name in years for y in years[name] for x in (60, 61)]
    lab.open().upload(("gap.csv", "\n".join(["population,year,age,qx", *rows]).encode()))
    lab.open(lab.page.url.replace("/data?", "/validation?population=Gappy&"))
    # 35 years with data, less the 25 that are left to test.
    assert lab.field("First training years").locator("input:visible").first.input_value() == "10"


def test_a_warning_stands_above_the_numbers_until_its_remedy_is_taken(lab):
    lab.open("tables?data=usa&model=lc-poisson&paths=200&models=lc-poisson").warns("shock")
    before = float(lab.rows("values")[0]["Life expectancy"])
    lab.press("Leave out 2020, 2021, 2022")
    expect(lab.finding("shock")).to_have_count(0)
    assert float(lab.rows("values")[0]["Life expectancy"]) > before + 0.5


def test_a_league_of_two_folds_does_not_call_a_gap_noise(lab):
    lab.open(f"validation{SIMULATED}&train=20&models=cfm&models=no-change").says("Best on Poisson deviance")
    assert [row["Gap to the best"] for row in lab.rows("league")] == ["", "too few folds to tell"]
