"""What the Map page shows, of which model, and in which colours."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

import mortality_core as mc
from mortality_core.data.boundaries import read_boundaries
from mortality_core.reporting.maps.colours import DIVERGING, SEQUENTIAL
from mortality_core.reporting.pages import cards_for
from mortality_core.reporting.view import View
from mortality_core.study.document import StudyDocument
from mortality_core.study.study_run import StudyRun
from tests.support.districts import Districts
from tests.support.maps import feature, polygon, read, ring

pytestmark = pytest.mark.filterwarnings("ignore::mortality_core.MortalityWarning")


@pytest.fixture(scope="module")
def results():
    selection = {"sex": "male", "ages": (60, 89), "years": (2005, 2020)}
    validation = {"models": ["additive", "no-change"], "scheme": "fixed", "value_dates": 0}
    return mc.Study(data="spain-simulated", model="additive", selection=selection, validation=validation).run()._run


def with_model(results, model):
    return StudyRun(results.study.but(model=model), results.data, results.parts)


def cards(results, boundaries=None, **view):
    if isinstance(results, mc.MortalityData):
        results = StudyRun(StudyDocument(), results, {})
    return {card.name: card for card in cards_for("map", results, View(**view), boundaries)}


def fills(card):
    return {trace["meta"]["label"]: trace["fillcolor"] for trace in card.figure["data"] if "meta" in trace}


def codes(shown):
    return [warning.code for card in shown.values() for warning in card.warnings]


def named(*names):
    deaths = np.arange(100.0, 100 + 10 * len(names), 10)[:, None, None] * np.ones((1, 1, 4))
    settings = {"years": [2020], "ages": [65, 75, 85, 90], "open_ended": True}
    return mc.from_arrays(populations=names, deaths=deaths, exposure=np.full(deaths.shape, 1000), **settings)


@pytest.mark.parametrize("model", ["additive", "no-change"])
def test_the_errors_are_those_of_the_chosen_model(results, model):
    shown = cards(with_model(results, model), colour_by="error")
    scores = results.table("validation/scores").query("by == 'population' and scale == 'q' and model == @model")
    assert shown["map"].numbers["MSE of q"].tolist() == scores["mse"].tolist()
    assert model in shown["map"].title and not codes(shown)


def test_another_models_errors_are_never_shown_without_a_word(results):
    (warning,) = cards(with_model(results, "cfm"), colour_by="error")["map"].warnings
    assert warning.code == "another-models-errors" and warning.remedies[0].adds == {"validation.models": ["cfm"]}


@pytest.mark.parametrize(("subject", "offered"), [("parameter", "additive"), ("clusters", None)])
def test_a_map_that_the_model_lacks_gives_way_to_the_models_that_have_it(results, subject, offered):
    (card,) = cards(with_model(results, "cfm"), colour_by=subject).values()
    assert card.figure is None
    models = [remedy.changes["model"] for remedy in card.warnings[0].remedies]
    assert models and offered in (None, *models)


def test_the_total_has_no_part_in_the_colours(results):
    parameters = results.parts["fit"].tables["parameters"]
    is_total = (parameters["axis"] == "none") & (parameters["population"] == "Spain")
    changed = {"parameters": parameters.assign(value=parameters["value"].mask(is_total, 99.0))}
    parts = {"fit": replace(results.parts["fit"], tables=results.parts["fit"].tables | changed)}
    for quartiles in (True, False):
        usual = cards(results, quartiles=quartiles)
        assert fills(cards(StudyRun(results.study, results.data, parts), quartiles=quartiles)["map"]) == fills(
            usual["map"]
        )
        assert "Spain" in usual["ranking"].numbers["population"].tolist() and not codes(usual)


@pytest.mark.parametrize("regions", [["Madrid"], ["Madrid", "Galicia"], None])
def test_an_errors_key_stays_within_its_values(results, regions):
    if regions:
        results = mc.Study.of(results.study.model_dump() | {"fingerprint": None, "model": "no-change"})
        selection = results.selection.but(populations=regions)
        results = results.but(selection=selection, validation=results.validation.but(models=["no-change"])).run()._run
    card = cards(results, colour_by="error")["map"]
    bars = [trace["marker"] for trace in card.figure["data"] if trace.get("marker", {}).get("showscale")]
    values = card.numbers.query("population != 'Spain'")["MSE of q"]
    assert [(bar["cmin"], bar["cmax"]) for bar in bars] == [(values.min(), values.max())] * (len(values) > 1)


def test_every_colour_stands_out_from_the_dark_page():
    def luminance(colour):
        channels = np.array(list(bytes.fromhex(colour[1:]))) / 255
        return np.where(channels < 0.04045, channels / 12.92, ((channels + 0.055) / 1.055) ** 2.4) @ [
            0.2126,
            0.7152,
            0.0722,
        ]

    # The contrast that WCAG asks of graphics.
    assert min(map(luminance, SEQUENTIAL + DIVERGING)) + 0.05 > 3 * (luminance("#1c222b") + 0.05)


def test_two_populations_do_not_share_an_area_unseen():
    shown = cards(named("Madrid", "Comunidad de Madrid", "Galicia", "Atlantis", "Aragón"), colour_by="observed")
    assert list(fills(shown["map"])) == ["Galicia", "Aragón"]
    concerned = [warning.concerns.populations for warning in shown["map"].warnings if warning.code == "not-on-the-map"]
    assert concerned == [("Atlantis",), ("Madrid", "Comunidad de Madrid")]


def test_a_column_and_a_level_can_be_chosen():
    boundaries = read(
        feature(polygon(ring(0, 2)), name="Norte", old="Sur", level=1),
        feature(polygon(ring(0, 1)), name="Norte", old="Sur", level=2),
        feature(polygon(ring(1, 2)), name="Sur", old="Norte", level=2),
    )

    def spans(**view):
        traces = cards(named("Norte", "Sur"), boundaries, colour_by="observed", **view)["map"].figure["data"]
        return {one["meta"]["label"]: (min(one["x"][:-1]), max(one["x"][:-1])) for one in traces if "meta" in one}

    assert "rival-column" in codes(cards(named("Norte", "Sur"), boundaries, colour_by="observed"))
    assert spans(join="name") == {"Norte": (0, 1), "Sur": (1, 2)}
    assert spans(join="old") == {"Norte": (1, 2), "Sur": (0, 1)}
    assert spans(join="name", level=0) == {"Norte": (0, 2)}
    for wrong in ({"join": "nome"}, {"level": 5}):
        with pytest.raises(mc.DataError, match="Choose from"):
            spans(**wrong)


def test_boundaries_that_were_chosen_for_other_data_give_way_with_a_warning():
    shown = cards(named("Madrid", "Galicia"), read(feature(polygon(ring(0, 1)), name="Ohio")), colour_by="observed")
    assert list(fills(shown["map"])) == ["Madrid", "Galicia"] and codes(shown) == ["other-boundaries"]


def test_smoothing_without_neighbours_says_that_it_only_shrinks():
    shown = cards(named("North", "South", "East"), colour_by="ratio", estimate="smoothed")
    assert "no-neighbours" in codes(shown) and "shrunk" in shown["ranking"].title


def test_many_areas_share_few_traces_and_each_keeps_its_colour_and_its_name():
    districts, generator = Districts(300), np.random.default_rng(0)
    ratios = np.where(np.arange(300) == 17, 2.0, 1.0)
    boundaries = read_boundaries("districts", districts.geojson())
    shown = cards(districts.data(generator, ratios, 40_000), boundaries, colour_by="ratio", estimate="crude")
    traces = shown["map"].figure["data"]
    assert len(traces) < 75
    (pointer,) = [trace for trace in traces if "customdata" in trace]
    assert pointer["customdata"] == districts.names
    points = shapely.points(pointer["x"], pointer["y"])
    assert shapely.contains(districts.shapes(), points).all()
    reddest = max((trace for trace in traces[1:] if trace.get("fill")), key=lambda one: -int(one["fillcolor"][3:5], 16))
    assert shapely.Polygon(zip(reddest["x"][:-1], reddest["y"][:-1], strict=True)).contains(points[17])
    assert "District 0017" in shown["funnel"].numbers.query("beyond_chance == 1")["population"].tolist()


def test_brackets_that_differ_join_nothing_and_those_that_are_dropped_are_named():
    names = ["Frankfurt (Main)", "Prov. Limburg (BE)", "Limburg (NL)", "Ireland", "La Rioja"]
    boundaries = read(*(feature(polygon(ring(west, west + 1)), name=name) for west, name in enumerate(names)))
    data = named("Frankfurt (Oder)", "Limburg (BE)", "Ireland (Northern)", "Rioja (La)")
    card = cards(data, boundaries, colour_by="observed")["map"]
    assert [trace["name"] for trace in card.figure["data"] if "meta" in trace] == [names[1], *names[3:]]
    concerned = {warning.code: warning.concerns.populations for warning in card.warnings}
    assert concerned == {"not-on-the-map": ("Frankfurt (Oder)",), "doubtful-join": ("Ireland (Northern)",)}


def test_namesakes_on_a_built_in_map_are_doubted():
    assert "doubtful-join" in codes(cards(named("Córdoba", "La Rioja", "Mendoza", "Salta"), colour_by="observed"))
