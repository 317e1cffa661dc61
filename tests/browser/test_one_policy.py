"""A book's owner checks one policy, and nobody else can."""

import re

import pytest
from playwright.sync_api import expect

import mortality_core as mc
from tests.support.books import SULT

ON_A_LAW = "data=usa&years=2000&years=2019&ages=50&ages=99&model=lc-poisson&models=lc-poisson&value_paths=200"
ON_A_LAW += "&standard=makeham:0.00022,2.7e-6,1.124"
LINES = [
    "id,sex,birth_date,annual_amount,frequency,indexation,spouse_birth_date,reversion",
    "SECRET-1,M,1950-06-15,9000,12,0,,",
    "SECRET-2,F,1951-06-15,28000,14,0.02,1949-02-01,0.6",
    "<b>SECRET-3</b>,M,1952-06-15,5200,52,0,,",
]
BOOK = "book.csv", "\n".join(LINES).encode()


def test_the_owner_sees_a_policys_terms_and_cash_flows(lab, visitor, server):
    lab.open(f"book?{ON_A_LAW}").upload(BOOK, button="Upload a book…")
    if lab.button("Confirm").count() and "upload=" in lab.page.url:
        lab.press("Confirm")
    lab.type("Valuation date", "2024-12-31")
    valued = mc.value_book(mc.read_book(BOOK), SULT, "2024-12-31", 0.02)
    address, shown = lab.page.url, lab.page.locator("#one-policy")

    largest = lab.page.locator('[data-action="show-policy"]').first
    expect(largest).to_have_text("SECRET-2")
    largest.click()
    policy = valued.policy("SECRET-2")
    expect(shown).to_contain_text(policy.terms)
    year, amount, _ = shown.locator("tbody tr").first.locator("td").all_inner_texts()
    assert (year, float(amount.replace(",", ""))) == ("2025", pytest.approx(policy.cash_flows["amount"][0], abs=0.005))

    box = lab.page.get_by_label("Policy", exact=True)
    box.fill("row 4")
    box.press("Enter")
    expect(shown).to_contain_text("<b>SECRET-3</b>")
    box.fill("SECRET-9")
    lab.button("Show").click()
    expect(shown.get_by_role("alert")).to_be_visible()
    largest.click()
    expect(shown).to_contain_text(policy.terms)
    assert lab.page.url == address

    # On other settings the policy shown would be stale.
    lab.page.get_by_text("More settings", exact=True).click()
    lab.type("Basis: multiplier of q", 0.8).says("80% of Makeham")
    expect(lab.main.locator("h1")).to_contain_text("80% of")
    expect(shown).to_be_empty()
    lighter = mc.value_book(mc.read_book(BOOK), SULT.adjusted(0.8), "2024-12-31", 0.02)
    assert float(lab.rows("book-value")[0]["Value"].replace(",", "")) == pytest.approx(lighter.total, abs=0.5)
    largest.click()
    expect(shown).to_contain_text(f"{lighter.policy().value:,.2f}")

    assert b"SECRET" not in lab.download("HTML report")
    lab.button("Share").click()
    lab.page.locator('[data-action="share"][data-target="anyway"]').click()
    colleague = visitor().open(lab.page.get_by_label("Link", exact=True).input_value())
    assert colleague.rows("book-value") == lab.rows("book-value")
    assert "SECRET" not in colleague.page.content() + server.log.read_text()
    expect(colleague.page.locator('[data-action="show-policy"]')).to_have_count(0)


SMALL = "data=spain-simulated&years=2008&years=2019&ages=50&ages=94&model=lc-poisson&models=lc-poisson&value_paths=200"


def test_a_pension_stays_in_madrid_when_a_spouse_joins(lab):
    lab.open(f"pension?{SMALL}&sex=female&reversion_percent=60").choose("Life of", "Madrid").type("Spouse's age", 62)
    lab.warns("no-rates-for-a-sex").press("Take both sexes")
    expect(lab.card("pension-value").locator("h2")).to_have_text(re.compile("a woman .* Madrid"))
    expect(lab.field("Life of")).to_contain_text("Madrid (female)")


def test_pinned_females_are_set_against_females(lab):
    lab.open(f"summary?{SMALL}&population=Spain&sex=female").press("Pin to compare")
    headlines = lab.choose("Sex", "Males and females, side by side").main.locator(".headlines")
    expect(headlines).to_contain_text(re.compile(r"Spain, females.0\.00%"))
    lab.choose("Sex", "Males")
    expect(headlines).to_contain_text("Not like for like: another sex.")
