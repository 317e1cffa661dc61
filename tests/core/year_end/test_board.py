"""A year-end as a Study, and its pages for the board."""

import re

import pandas as pd
import pytest

import mortality_core as mc
from mortality_core.reporting.exports.board import board_of
from tests.support.records import table_csv
from tests.support.year_ends import AFTER, BEFORE, CLOSING, OPENING, STEPS, file_of

pytestmark = pytest.mark.filterwarnings("ignore::mortality_core.MortalityWarning")
DATA = {"data": "usa", "selection": {"ages": (50, 95), "years": (1990, 2019)}, "model": "lc-poisson"}
LAWS = {"standard": "makeham:0.00022,2.5e-6,1.124", "opening_standard": "makeham:0.00022,2.7e-6,1.124"}
PRICING = {"date": AFTER, "paths": 200}


def text_of(page):
    return re.sub(r"<script>.*?</script>|<style>.*?</style>|<[^>]*>", " ", page, flags=re.DOTALL)


def run(closing=CLOSING, **settings):
    study = mc.Study(**DATA | {"pricing": PRICING, "valuation": {"interest": 0.025, "paths": 200}} | settings)
    return study.run(book=mc.read_book(file_of(closing)), opening_book=mc.read_book(file_of(OPENING)))


def test_a_study_keeps_the_sums_and_no_policy(tmp_path):
    results = run(**LAWS, year_end={"opening_interest": 0.03, "scheme_name": "<b>Staff</b> & co"})
    results.save(tmp_path / "results.zip")
    again = mc.Results.load(tmp_path / "results.zip")
    assert again.table("year_end/steps").set_index("step")["amount"].to_dict() == pytest.approx(STEPS, abs=0.005)
    assert again.table("year_end/capital")["opening"][1] == pytest.approx(48_003.10, abs=0.005)
    page = board_of(again._run)
    assert "&lt;b&gt;Staff&lt;/b&gt; &amp; co" in page and "SECRET" not in page
    assert "SECRET" not in "".join(again.table(name).to_csv() for name in again.table_names) + str(again.notes)


def test_vanished_ids_are_a_refusal_with_a_remedy_for_each_answer():
    refusal = run(CLOSING[:2], **LAWS)._run.errors["year_end"]
    assert refusal.code == "ids-vanished"
    assert [remedy.changes for remedy in refusal.remedies] == [
        {"year_end.missing": "dead"},
        {"year_end.missing": "left"},
    ]


def test_an_opening_that_is_not_given_is_a_warning():
    results = run()
    assert {"no-opening-basis", "no-opening-interest"} <= {warning.code for warning in results.warnings}
    assert results.table("year_end/steps")["amount"][7:10].tolist() == [0, 0, 0]


def test_last_years_forecast_has_not_seen_the_last_years():
    earlier = mc.forecast("lc-poisson", mc.load("usa").select(ages=(50, 95), years=(1990, 2017)))
    opening = run(year_end={"unseen_years": 2}).table("year_end/steps")["amount"][0]
    assert opening == pytest.approx(mc.value_book(mc.read_book(file_of(OPENING)), earlier, BEFORE, 0.025).total)


def test_the_board_has_the_names_that_people_gave_and_none_of_a_model_or_a_file(tmp_path):
    usa = mc.load("usa").select(ages=(50, 95), years=(1990, 2019))
    mc.save_basis(mc.read_basis(table_csv()), tmp_path / "old.zip", name="Pensioners 2024", version="3")
    before, after = mc.sample_books()
    old = mc.value_book(before, mc.read_basis(tmp_path / "old.zip"), BEFORE, 0.03)
    table = mc.read_basis(("S3PMA.csv", table_csv()[1]))
    for basis, names, title in (
        (usa, {}, "observed rates"),
        (table, {}, "S3PMA"),
        (usa, {"basis_name": "Ours"}, "Ours"),
    ):
        mc.value_change(old, mc.value_book(after, basis, AFTER, 0.03)).to_html(tmp_path / "board.html", **names)
        text = text_of((tmp_path / "board.html").read_text(encoding="utf-8"))
        assert "Pensioners 2024, version 3" in text and title in text
        assert not re.search(r"usa|United States|PMA\.csv|nan", text)


def test_saved_bases_give_every_figure_again(tmp_path):
    usa = mc.load("usa").select(ages=(50, 99))
    forecasts = [mc.forecast("auto", usa.select(years=(1990, last))) for last in (2017, 2019)]
    bases = [mc.rating_factors(mc.simulate_records(factors=True), forecasts[0], by=["health", "amount"]), forecasts[1]]
    for number, basis in enumerate(bases):
        mc.save_basis(basis, tmp_path / f"{number}.zip")
    tables = []
    for old, new in (bases, [mc.read_basis(tmp_path / f"{number}.zip") for number in range(2)]):
        before, after = mc.sample_books()
        closing = mc.value_book(after, new, AFTER, 0.025)
        change = mc.value_change(mc.value_book(before, old, BEFORE, 0.03), closing)
        tables.append([change.steps(), change.deaths(), change.bases(), mc.capital(closing).table(), closing.stress()])
    for first, second in zip(*tables, strict=True):
        pd.testing.assert_frame_equal(first, second, rtol=1e-8)
