"""A part's facts: their classes, their JSON, and what storage keeps of them in each format."""

import json

import pandas as pd
import pytest

import mortality_core as mc
from mortality_core._util.stored_messages import stored
from mortality_core.reporting.wording import in_words, title_of
from mortality_core.study.old_results import fields_of_old_part
from mortality_core.study.parts.facts import (
    FACTS_OF_PART,
    BookFacts,
    FitFacts,
    ForecastFacts,
    TablesFacts,
    ValidationFacts,
    ValueFacts,
)
from mortality_core.study.storage import part_from_bytes, part_to_bytes, read_results
from tests.support.shared import ROOT

PROJECTION = {"model": "lc-poisson", "converged": True, "explanation": "", "version": "1.0.0"}


@pytest.fixture(scope="module")
def run():
    data = mc.load("usa").select(ages=(60, 95), years=(1995, 2021))
    contest = {"models": ["lc-svd", "no-change", "m-double"], "scheme": "repeated", "repeats": 2, "value_dates": 0}
    pricing = {"date": "2024-12-31", "paths": 200, "versus": "nothing"}
    study = mc.Study(model="cbd+lc-svd", valuation={"age": 20}, validation=contest, book="sample", pricing=pricing)
    return study.run(data)._run


def old_facts(part, old, **tables):
    return FACTS_OF_PART[part].model_validate(fields_of_old_part(part, old, tables))


def test_facts_are_asked_for_by_their_class(run):
    assert run.facts(FitFacts).model == "cbd"
    assert run.facts(ValueFacts, "book") is run.facts(BookFacts)
    with pytest.raises(TypeError):
        run.facts(FitFacts, "forecast")
    with pytest.raises(mc.MortalityError, match="20"):
        run.facts(TablesFacts)


def test_a_page_gets_marks_stamps_and_failures_as_fields(run):
    assert title_of("cbd+lc-svd") in in_words(run.facts(FitFacts).explanation)
    book, contest = run.facts(BookFacts), run.facts(ValidationFacts)
    assert [stamp.code for stamp in book.stamps] == ["simulated-book", "partial-total"]
    assert "no-waterfall" in [warning.code for warning in book.warnings]
    assert [basis.name for basis in book.bases] == run.table("book/bases")["basis"].tolist()
    failed = run.table("validation/folds").query("failure != ''")
    assert contest.failures == {"m-double": dict(zip(failed["fold"], failed["failure"], strict=True))}
    assert title_of("m-double") in in_words(contest.statuses["m-double"])


def test_the_json_is_plain_and_has_the_keys_of_the_api(run):
    as_json = {name: part.facts_as_json() for name, part in run.parts.items()}
    assert repr(json.loads(json.dumps(as_json))) == repr(as_json)
    assert set(as_json["tables"]) == {"error", "notes", "version"}
    assert set(as_json["validation"]) == {"scheme", "folds", "models", "unsettled", "warnings", "notes", "version"}
    assert set(as_json["forecast"]["shock"]) == {"years", "warning", "effect", "in"}
    assert not {"year_weights", "long_term", "standard", "stamps"} & set(as_json["forecast"])
    assert as_json["book"]["small_cells"] == ""
    assert as_json["book"]["stamp"] == run.caveat("book")
    assert as_json["fit"]["factors"]["k1"].keys() == {"symbol", "multiplies", "meaning"}


def test_storage_keeps_codes_marks_and_remedies(run):
    opened = {name: part_from_bytes(name, part_to_bytes(name, part)).facts for name, part in run.parts.items()}
    for name, part in run.parts.items():
        assert opened[name] == part.facts
        assert list(map(stored, opened[name].notes)) == list(map(stored, part.facts.notes))
    assert opened["forecast"].shock.warning.remedies[0].adds == {"fit.exclude_years": [2020, 2021]}
    assert in_words(opened["fit"].explanation) == in_words(run.facts(FitFacts).explanation)


def test_a_shock_of_release_1_0_is_a_warning_with_its_size_and_its_button():
    text = "Mortality in 2020 is 16% above its trend. This forecast takes that as part of the trend."
    shock = {"years": [2020], "warning": text, "effect": 0.25, "in": 2040}
    facts = old_facts("forecast", PROJECTION | {"notes": [text], "shock": shock, "leading_member": 1})
    (warning,) = facts.warnings
    assert isinstance(facts, ForecastFacts) and facts.notes[0] is warning is facts.shock.warning
    assert (warning.code, warning.remedies[0].adds) == ("shock", {"fit.exclude_years": [2020]})
    assert "+25%" in warning and facts.shock.in_year == 2040
    assert "left_out" not in facts.as_json()


def test_an_old_contest_has_each_rankings_warning_from_its_column():
    general, on_mse = "cfm: Did not converge on fold 2.", "A few cells decide the ranking on MSE."
    on_mape = "A few cells decide the ranking on MAPE. Rank on the measure 'deviance'."
    league = pd.DataFrame({"scale": "q", "measure": ["mse", "mape", "mae"], "warning": [on_mse, on_mape, ""]})
    old = {"scheme": "", "folds": 2, "models": ["cfm"], "warnings": [general, on_mse], "notes": []}
    facts = old_facts("validation", old, league=league)
    assert facts.warnings_for("q", "mse") == [general, on_mse]
    assert facts.warnings_for("q", "mae") == [general]
    _, ranking = facts.warnings_for("q", "mape")
    assert (ranking.code, ranking.remedies[0].changes) == ("few-cells-decide", {"view.measure": "deviance"})


def test_an_old_book_has_its_small_cells_and_its_stamps_as_findings():
    opened = read_results(ROOT / "tests/formats/2/book.zip")
    assert opened.facts(BookFacts).small_cells.code == "small-cells"
    stamp = "A simulated book, not real pensions. Simulated records, not real lives. Leaves out 5 of the book's rows."
    part = opened.parts["book"]
    facts = old_facts("book", part.facts_as_json() | {"stamp": stamp}, **part.tables)
    assert [finding.code for finding in facts.stamps] == ["simulated-book", "simulated-records", "note"]
    assert facts.as_json()["stamp"] == stamp
