"""From the sample's rating factors to a saved basis, and to the same value on it."""

import mortality_core as mc
from tests.browser.test_book import ON_USA, forecast, number


def test_from_the_factors_to_a_saved_basis_and_back(lab):
    lab.open(f"portfolio?{ON_USA}&model=lc-poisson")
    assert [row["Lives"] for row in lab.rows("actual-expected")][-1] == "Both sexes"
    lab.press("Rating factors").says("and by health, amount. It leaves out staff, region.")
    (bars,) = lab.traces("factor-tests")
    assert bars["y"][0] == "health" and bars["y"][-1] == "region"
    lab.choose("Keep in any case", "staff").says("and by staff, health, amount.")
    lab.page.get_by_label("Name", exact=True).fill("Ours <b>")
    content = lab.download("Save the basis")

    lab.press("Value the book on them").type("Valuation date", "2025-12-31")
    (total,) = lab.rows("book-value")
    model = mc.rating_factors(mc.simulate_records(factors=True), forecast("lc-poisson"), include="staff")
    expected = mc.value_book(mc.simulate_book(factors=True), model, "2025-12-31", 0.02)
    assert number(total["Value"]) == round(expected.total) and len(lab.traces("factor-effects")) == 3

    lab.open(f"book?{ON_USA}&date=2025-12-31").upload(("ours.zip", content), button="Upload a table or a basis…")
    lab.says(mc.read_basis(("ours.zip", content)).label["checksum"]).press("Confirm").says("On Ours <b>, version 1")
    (again,) = lab.rows("book-value")
    for column in ("Value", "95% band of mis-estimation"):
        assert again[column] == total[column]
