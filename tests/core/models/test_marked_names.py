"""What fits and forecasts say of models and settings is marked, so that a page can show titles in its place."""

import pytest

import mortality_core as mc
from mortality_core._util.errors import message_of
from mortality_core._util.messages import pieces_of
from mortality_core.models.catalogue import CATALOGUE
from mortality_core.reporting.wording import in_words
from tests.support.tables import with_counts


def marked(text, kind):
    return [piece.text for piece in pieces_of(text) if piece.kind == kind]


def refusal(action):
    with pytest.raises(mc.MortalityError) as refused:
        action()
    return message_of(refused.value)


def test_no_models_use_names_another_without_a_mark():
    for model in CATALOGUE.values():
        words = {word.strip(".,;:") for word in in_words(model.use).split()}
        assert not words & set(CATALOGUE), model.name
    assert marked(CATALOGUE["li-lee-poisson"].use, "model") == ["li-lee-two-stage"]


@pytest.mark.parametrize("model", ["lc-poisson", "converging"])
def test_a_refusal_to_fit_marks_the_model(small, model):
    assert marked(refusal(lambda: mc.fit(model, small.select(years=(2018, 2019)))), "model") == [model]


def test_a_refusal_inside_another_keeps_its_marks(small):
    too_many = dict.fromkeys(range(2002, 2020), 0.5)
    message = refusal(lambda: mc.forecast("cfm", small, year_weights=too_many))
    assert (marked(message, "setting"), marked(message, "model")) == (["year_weights"], ["cfm"])


def test_a_failed_folds_status_keeps_the_refusals_marks(small):
    scorer = mc.backtest("m-double", small, mc.Expanding(3, 9))._run.scorer
    assert marked(scorer.status("m-double"), "model") == ["m-double"]


def test_a_scheme_marks_the_settings_that_are_no_plain_words():
    assert marked(refusal(lambda: mc.Repeated(train_share=0.1).split(range(10))), "setting") == ["train_share"]


def test_an_averages_explanation_marks_its_members(small):
    assert marked(mc.forecast("cfm+cbd", small).explanation, "model") == ["cfm", "cbd"]


def test_a_note_marks_the_model_that_it_names():
    young = mc.simulate_data(1, range(2000, 2015), range(30, 60)).data
    assert marked(mc.fit("cbd", young)._run.estimate.notes["curve cbd"], "model") == ["cbd"]


def test_a_page_drops_the_hint_for_python_and_keeps_a_populations_name(small):
    data = with_counts(small, populations=["m7", "auto", "cbd", "rh"])
    explanation = mc.forecast("auto", data, reference="m7").explanation
    assert "pooling=" in explanation and "pooling=" not in in_words(explanation)
    assert "m7" in in_words(explanation)
