"""How the rating factors' settings go from page to page."""

from callbacks.pages import visit_at
from mortality_core.study.parts.catalogue import parts_of
from mortality_core.study.steps import leading_basis


def test_the_factors_lead_only_a_book_that_has_records(lab):
    def study(page, search):
        return visit_at(lab, "owner", page, f"data=usa&{search}").sound().study

    assert "factors" in parts_of(study("factors", ""))
    assert "factors" not in parts_of(study("export", "include=staff"))
    assert leading_basis(study("book", "records=sample")) == "own"
    assert leading_basis(study("book", "records=sample&include=staff")) == "factors"
    assert leading_basis(study("pension", "records=sample&value_on=factors"), for_a_book=False) == "own"
