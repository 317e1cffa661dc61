"""The figures of each page."""

import json
import re

import pytest

import mortality_core as mc
from mortality_core.reporting.exports.files import FILES
from mortality_core.reporting.pages import PAGES, cards_for
from mortality_core.reporting.typesetting import for_people
from mortality_core.reporting.view import View
from mortality_core.validation.measures import MEASURES
from tests.support.marks import slow_except
from tests.support.tables import from_rates

VALUED = {"valuation": {"paths": 200}, "summary": True}


def assert_drawable(results, **view):
    for page in PAGES.keys() - {"portfolio", "factors", "pension", "book", "year-end"}:
        pinned = ("Last year", results._run) if page == "compare" else None
        for card in map(for_people, cards_for(page, results._run, View(**view), pinned=pinned)):
            assert card.title and (card.aid or card.headlines)
            words = card.title + card.aid + (card.shown.to_csv() if card.headlines else "")
            assert not re.search(r"\b(nan|inf)\b", words)
            json.dumps(card.figure, allow_nan=False)


@pytest.mark.parametrize("measure", slow_except("mse", MEASURES))
def test_every_measure_can_be_drawn(results, measure):
    assert_drawable(results, measure=measure, scale="log-m", colour_by="error", quartiles=True)
    assert_drawable(results, measure=measure, colour_by="best", rate="q", normalisation="sum", by="population")


@pytest.mark.parametrize("model", slow_except("cfm", [*mc.catalogue(), "auto", "weighted:cfm+m-one"]))
def test_every_model_can_be_drawn(small, model):
    validation = {"models": [model], "train": 10, "horizon": 10, "other_schemes": ["blocked"], "blocks": 2}
    results = mc.Study(model=model, horizon=3, validation=validation, **VALUED).run(small)
    assert not results.errors
    assert_drawable(results, normalisation="first", rate="log-m")


@pytest.mark.parametrize(
    ("lives", "columns", "portfolio", "standard"),
    [
        (4, None, {}, ()),
        (3000, None, {"by": ["staff", "age_band"], "method": "glm", "amounts": True}, ()),
        (3000, None, {"split": "policy-year", "ages": (70, 72)}, "gompertz:2e-5,1.1"),
        (300, ["entry_age", "exit_age", "died"], {"method": "whittaker"}, "gompertz:2e-5,1.1"),
        (8, ["sex", "entry_age", "exit_age", "died"], {"method": "makeham"}, ()),
    ],
)
def test_any_portfolio_can_be_drawn_and_exported(lives, columns, portfolio, standard):
    frame = mc.simulate_records(lives).to_frame()
    frame["staff"] = frame["staff"].map({"office": "=1+1", "works": "<b>x</b>"})
    for name in ("entry", "exit") if columns else ():
        frame[f"{name}_age"] = (frame[f"{name}_date"] - frame["birth_date"]).dt.days / 365.25
    records = mc.read_records(frame[columns]) if columns else mc.read_records(frame, keep="staff")
    selection = {"ages": (50, 99), "years": (1990, 2019)}
    study = mc.Study(data="usa", selection=selection, model="cbd", portfolio=portfolio, standard=standard)
    results = study.run(records=records)
    cards = cards_for("portfolio", results._run, View())
    assert not results.errors and "<b>" not in json.dumps([card.figure for card in cards], allow_nan=False)
    assert not any("nan" in card.shown.to_string().lower() for card in cards if not card.figure)
    assert all(make(results._run, View()) for make in FILES.values())


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["repeated", "fixed"])
def test_the_smallest_data_can_be_drawn(scheme):
    validation = {"models": ["lc-svd", "m-double"], "scheme": scheme, "repeats": 2}
    results = mc.Study(horizon=1, fit={"graduate": True}, validation=validation, **VALUED).run(
        from_rates(range(2000, 2004), range(64, 67))
    )
    assert_drawable(results)


@pytest.mark.slow
def test_auto_can_be_drawn_when_its_members_use_recent_years_only():
    data = mc.simulate_data(2, range(1950, 2020), range(60, 70)).data
    results = mc.Study(model="auto", validation={"models": ["cfm"]}, **VALUED).run(data)
    assert results.table("fit/rates").query("year == 1950")["qx"].isna().all()
    assert_drawable(results)


@pytest.mark.parametrize(
    ("model", "meaning"), [("additive", "higher mortality"), ("multiplicative", "lower mortality")]
)
def test_the_map_says_what_a_high_value_means(model, meaning):
    results = mc.Study(data="spain-simulated", selection={"sex": "male"}, model=model).run()
    card = cards_for("map", results._run, View())[0]
    assert meaning in card.aid
    effects = results.table("fit/parameters").query("parameter == 'I'").set_index("population")["value"]
    levels = results.table("forecast/rates").groupby("population")["mx"].mean()
    assert (effects.corr(levels) > 0) == (model == "additive")
    painted = {trace["name"]: trace["fillcolor"] for trace in card.figure["data"] if trace.get("hoveron")}
    assert len(painted) == 17
    # The aid names the first population, at which the effect is fixed. As the total, it needs no area.
    assert set(effects.index) - set(painted) == {"Spain"} and "Spain is the base" in card.aid and not card.warnings
    for name, colour in painted.items():
        red, _, blue = bytes.fromhex(colour[1:])
        gap = effects[name] - effects["Spain"]
        if abs(gap) > 0.01:
            is_heavier = (gap > 0) == (model == "additive")
            assert (red > blue) == is_heavier, name
    assert {"Ceuta", "Melilla"} <= {trace["text"][0] for trace in card.figure["data"] if trace.get("hovertext")}


@pytest.mark.parametrize(
    ("pension", "valuation"),
    [
        ({"benefit": "insurance", "amount": 1e6}, {"term": 1}),
        ({"spouse_age": 70, "lives": "joint", "guarantee": 5}, {"deferred": 3, "cohort": True}),
        ({}, {"deferred": 100}),
    ],
)
def test_a_pension_and_a_book_can_be_drawn(pension, valuation):
    settings = {"data": "usa", "model": "lc-svd", "selection": {"ages": (50, 89), "years": (2000, 2019)}}
    pricing = {"date": "2025-12-31", "by": ["status", "age_band"], "paths": 200, "versus_interest": 0}
    results = mc.Study(**settings, pension=pension, valuation=valuation, book="sample", pricing=pricing).run()
    for page in ("pension", "book"):
        cards = cards_for(page, results._run, View())
        assert len(cards) >= 7
        for card in cards:
            assert "nan" not in (card.title + card.aid + ("" if card.figure else card.shown.to_csv())).lower().split()
            json.dumps(card.figure, allow_nan=False)
