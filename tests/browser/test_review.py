"""Correcting a reading on the page, before its file is erased."""

from playwright.sync_api import expect

from tests.browser.test_portfolio import kinds_stored

BOOK = ("book.csv", b"sex,birth_date,annual_amount,frequency\nF,1950-03-20,1000,12\nM,1952-07-25,500,12\n")


def test_a_book_is_corrected_and_its_new_totals_are_seen_before_it_is_stored(lab, server):
    lab.open("book?data=usa&standard=makeham:0.00022,2.7e-6,1.124").upload(BOOK, button="Upload a book…")
    totals = lab.page.locator(".totals")
    expect(totals).to_contain_text("Yearly amount1,500")
    lab.pick("An amount is", "A month's")
    expect(lab.page.locator(".if-changed")).to_be_visible()
    lab.press("Confirm")
    expect(totals).to_contain_text("Yearly amount18,000was 1,500")
    expect(lab.page.locator(".if-changed")).to_be_hidden()
    assert "book" not in kinds_stored(server)

    lab.page.get_by_text("See the cells").click()
    expect(lab.page.locator('[data-cell="C2"]')).to_have_attribute("data-mark", "amount")
    lab.page.get_by_label("Cells", exact=True).fill("D2:D")
    lab.page.get_by_label("They hold", exact=True).select_option(label="Group")
    expect(lab.page.locator('[data-cell="D2"]')).to_have_attribute("data-mark", "group")
    lab.settled()
    lab.press("Confirm").says("Only you can reach its rows")
    assert "book" in kinds_stored(server) and not {"raw records", "attempt"} & kinds_stored(server)
