"""The region and the sex that were chosen stay chosen, and each result says whom it is about."""

import html
import io

import openpyxl
import pytest

from callbacks.frame import content_of
from callbacks.pages import visit_at
from mortality_core.reporting.exports.files import FILES
from tests.dashboard.looking import after_pressing, buttons_in, codes_in, components_in, words_in

SMALL = "data=spain-simulated&years=2008&years=2019&ages=50&ages=94&model=lc-poisson&models=lc-poisson"
SMALL += "&value_paths=200&paths=200&horizon=2"
WIDOW = "spouse_age=62&reversion_percent=60"


def at(lab, page, query):
    return visit_at(lab, "someone", page, f"{SMALL}&{query}")


def first_card(visit):
    content = content_of(visit)
    cards = [props for props in components_in(content.cards) if "headlines" in props]
    assert cards, words_in(content.notices)
    return cards[0]


@pytest.mark.parametrize(
    ("query", "life"),
    [
        (f"member=Madrid&{WIDOW}", "a man"),
        (f"highlight=Madrid&highlight=Spain&{WIDOW}", "a man"),
        (f"highlight=Galicia&member=Madrid (female)&{WIDOW}", "a woman"),
        (f"population=Madrid&member=Spain (female)&{WIDOW}", "a woman"),
        ("member=Madrid (female)&sex=male", "a man"),
        ("highlight=Madrid", "a man"),
        ("highlight=Galicia&population=Madrid", "a man"),
    ],
)
def test_a_pension_stays_in_the_chosen_region(lab, query, life):
    title = first_card(at(lab, "pension", query))["title"]
    assert life in title and title.endswith("Madrid")


def test_the_heading_names_the_region_before_the_data(lab):
    assert "Madrid, in the data of" in words_in(content_of(at(lab, "pension", "member=Madrid")).heading)


def test_a_spouse_with_no_share_changes_no_value(lab):
    alone, married = (first_card(at(lab, "pension", f"member=Madrid{more}")) for more in ("", "&spouse_age=62"))
    assert married["table"]["rows"][0][0] == alone["table"]["rows"][0][0]


def test_the_forecast_beside_a_standard_table_is_of_the_chosen_region(lab):
    on_forecast, on_law = (
        at(lab, "pension", f"member=Madrid{more}").workspace.results(["pension"]).table("pension/bases")
        for more in ("", "&standard=makeham:0.00022,2.7e-6,1.124")
    )
    assert on_law["value"][1] == on_forecast["value"][0]
    assert on_law["population"].tolist() == ["", "Madrid"]


@pytest.mark.parametrize(("page", "query"), [("book", "member=Madrid"), ("portfolio", "highlight=Madrid")])
def test_a_book_and_a_portfolio_take_the_chosen_region(lab, page, query):
    assert first_card(at(lab, page, query))["title"].endswith("Madrid")


def test_the_files_name_the_pensions_region(lab):
    visit = at(lab, "pension", "population=Spain&population=Madrid&member=Madrid")
    results = visit.workspace.results(["pension"])
    book = openpyxl.load_workbook(io.BytesIO(FILES["workbook.xlsx"](results, visit.view)))
    assert "Madrid" in {row[0]: row[1] for row in book["Contents"].values}["The pension"]
    assert dict(zip(*book["Pension value"].values, strict=True))["population"] == "Madrid"
    conclusion, _, _ = html.unescape(FILES["report.html"](results, visit.view).decode()).partition('<h2 id="s2">')
    assert "mortality of Madrid" in conclusion


@pytest.mark.parametrize(("query", "place"), [("member=Madrid", "Madrid"), ("", "Spain")])
def test_a_reversion_on_one_sex_offers_both_and_keeps_the_life(lab, query, place):
    visit = at(lab, "pension", f"sex=female&{query}&{WIDOW}")
    notices = content_of(visit).notices
    assert "no-rates-for-a-sex" in codes_in(notices) and "both sexes" in words_in(notices)
    title = first_card(after_pressing(buttons_in(notices)["Take both sexes"], visit))["title"]
    assert "a woman" in title and title.endswith(place)


def test_a_portfolio_on_one_sex_offers_both(lab):
    visit = at(lab, "portfolio", "sex=female&population=Madrid")
    after = after_pressing(buttons_in(content_of(visit).notices)["Take both sexes"], visit)
    assert "exposure-without-rates" not in codes_in(content_of(after).notices)


def test_a_reversion_with_no_spouse_asks_for_the_age(lab):
    assert "Give the spouse's age" in words_in(content_of(at(lab, "pension", "reversion_percent=60")).notices)


def test_a_pinned_region_is_set_against_itself_among_all(lab):
    pinned = at(lab, "summary", "population=Madrid&sex=female").workspace.save("Madrid", ["summary"])
    card = first_card(at(lab, "compare", f"sex=female&population=Spain&population=Madrid&pinned={pinned}"))
    caption, change, _ = card["headlines"][1]
    assert caption.endswith("Madrid, females") and float(change.rstrip("%")) == 0
