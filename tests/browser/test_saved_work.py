"""Saved work behaves as it looks."""

from playwright.sync_api import expect

import mortality_core as mc

AMBIGUOUS = ("rates.csv", b"year,age,rate\n2000,60,0.01\n2000,61,0.011")
QUICK = "data=usa&model=lc-svd&ages=55&ages=89"


def usa(last_year):
    data = mc.load("usa").select(ages=(55, 89), years=(1995, last_year))
    return f"usa-{last_year}.csv", data.to_frame()[["sex", "year", "age", "mx"]].to_csv(index=False).encode()


def save(lab):
    lab.button("Save").click()
    return lab.says("Saved under My studies").settled()


def test_a_saved_study_on_newer_data_differs_in_the_data_alone(lab):
    lab.open("data?data=usa&sex=female&age=60&interest_percent=3.5&long_term_rate_percent=1&years=1980&years=2016")
    lab.upload(usa(2019)).upload(usa(2016)).go("Summary")
    expect(lab.field("Sex")).to_contain_text("Females")
    save(lab).go("My studies").main.get_by_role("link", name="Change and compare").click()
    lab.says("Pinned:").settled().choose("Data set", "usa-2019.csv")
    lab.says("“Years” was 1995-2016, and is now 1995-2019")
    changed = {next(iter(row.values())) for row in lab.rows("compare-settings")}
    assert changed <= {"Data", "Data set", "Years"} and changed
    expect(lab.card("compare-values")).to_contain_text("females")


def test_a_study_that_is_saved_renamed_and_shared_twice_is_one_study(lab, visitor):
    save(lab.open(f"fit?{QUICK}")).page.get_by_label("Name", exact=True).fill("Basis 2026")
    lab.button("Rename").click()
    lab.says("new name")
    link = lab.share()
    assert lab.share() == link
    visitor().open(lab.go("Data").share()).says("Shared study “Basis 2026”").says("Data quality")
    save(lab).says("and shared").choose("Sex", "Females")
    expect(lab.page.locator("#message")).to_be_empty()

    (study,) = lab.go("My studies").main.locator("li.study").all()
    expect(study).to_contain_text("Shared")
    expect(study.get_by_label("Name")).to_have_value("Basis 2026")
    expect(lab.button("Share")).to_be_disabled()
    expect(lab.button("Save")).to_be_disabled()


def test_two_studies_get_two_names_and_share_takes_a_name_that_was_typed(lab):
    first = save(lab.open(f"fit?{QUICK}")).page.get_by_label("Name", exact=True).input_value()
    box = save(lab.open(f"fit?{QUICK}&horizon=5")).page.get_by_label("Name", exact=True)
    expect(box).to_have_value(f"{first} (2)")
    box.fill("Short horizon")
    lab.button("Share").click()
    lab.says("My studies has it as “Short horizon”").settled()


def test_compare_goes_on_when_the_pinned_study_is_deleted(lab):
    save(lab.open(f"fit?{QUICK}")).go("Compare").press("Compare with my settings").says("Pinned:")
    address = lab.page.url
    lab.go("My studies").button("Delete").click()
    lab.says("None yet. On a page").open(address).says("The pinned study was deleted")
    lab.press("Pin the present forecast").says("What the change does")


def test_two_readings_of_a_file_are_told_apart_and_back_shows_the_confirmed_one(lab):
    lab.open("data?data=spain-simulated").upload(AMBIGUOUS).press("Confirm")
    lab.page.go_back()
    lab.settled().says("Your data set: rates.csv")
    assert "imulated" not in lab.main.inner_text()
    lab.go("Export").go("Data").says("Your data set: rates.csv")

    lab.main.locator(".reading summary").last.click()
    lab.page.get_by_role("button", name="Read again").last.evaluate("(button) => button.click()")
    expect(lab.field("Data set")).to_contain_text("2: rates.csv")
    first, second = sorted(lab.go("My studies").main.get_by_role("link", name="rates.csv").all_inner_texts())
    assert first.startswith("Data set: 1: rates.csv (") and second.startswith("Data set: 2: rates.csv (")
    lab.main.locator("li", has_text=first).get_by_role("button").click()
    lab.says("rates.csv is deleted").go("Data").page.get_by_text("See the cells").click()
    expect(lab.main.locator(".marking")).to_contain_text("0.011")


def test_an_unfinished_upload_is_listed_and_can_be_discarded(lab):
    address = lab.open("data").upload(("names.csv", b"name;town\nAna;Lugo\nEva;Vigo\n")).page.url
    lab.go("My studies").says("Data set: names.csv").button("Discard").click()
    expect(lab.main).not_to_contain_text("names.csv")
    lab.open(address).says("That upload was discarded")
