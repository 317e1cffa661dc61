"""People see models by their titles and their own names as written. Programs get code names."""

import html
import io
import json
import re

import pandas as pd
import pytest

import mortality_core as mc
from mortality_core._util.drawing.theme import text
from mortality_core._util.messages import Message, model_name
from mortality_core.models.catalogue import CATALOGUE
from mortality_core.reporting.exports.files import FILES
from mortality_core.reporting.pages import PAGES, cards_for
from mortality_core.reporting.typesetting import as_html, for_people, formula, is_formula, runs_of, symbols
from mortality_core.reporting.view import View
from mortality_core.reporting.wording import title_of
from mortality_core.settings.declaration import settings_in
from mortality_core.study.document import SECTIONS

# Each is also the name of a model, a data set, a setting or a parameter.
AWKWARD = ["m7", "auto", "usa", "look_back", "A", "k[t]"]
ORDINARY = ["Zxa", "Zxe", "Zxi", "Zxo", "Zxu", "Zxy"]
RIVALS = ["additive", "cfm", "lc-svd"]
MAP_VIEWS = [View(colour_by=subject) for subject in ("parameter", "best", "error", "expectancy")]
# The entries of a figure that people read.
LABELS = {"name", "text", "hovertext", "x", "y", "theta"}


def contest_of(names):
    data = mc.simulate_data(names, range(2002, 2020), range(60, 80)).data
    validation = {"models": RIVALS, "train": 10, "horizon": 4, "value_dates": 1}
    study = mc.Study(model="additive", horizon=3, validation=validation, valuation={"paths": 200}, summary=True)
    return study.run(data)


@pytest.fixture(scope="module")
def awkward():
    return contest_of(AWKWARD)


@pytest.fixture(scope="module")
def ordinary():
    return contest_of(ORDINARY)


@pytest.fixture(scope="module")
def broad():
    """A Study with every part, with warnings and idle settings, and with a model that fails in the contest."""
    return mc.Study(
        data="usa",
        selection={"ages": (55, 94), "years": (2004, 2021)},
        model="lc2-poisson",
        fit={"exclude_years": [2010]},
        forecast={"look_back": 8, "long_term_rate": 0.01},
        validation={
            "models": ["lc2-poisson", "lc-svd+cbd", "m7", "m-double"],
            "train": 3,
            "horizon": 7,
            "value_dates": 1,
        },
        valuation={"age": 65, "cohort": True, "paths": 200},
        summary=True,
        records="sample",
        portfolio={"method": "credibility"},
        pension={},
        pricing={"paths": 200},
    ).run()


def cards_of(results):
    run = results._run
    for name, page in PAGES.items():
        for view in MAP_VIEWS if name == "map" else [View()]:
            part = page.part_for(run.study, view)
            if part is None or run.has(part):
                yield from cards_for(name, run, view, pinned=("Last year", run) if name == "compare" else None)


def labels_in(content, key=None):
    if isinstance(content, dict):
        return [label for name, value in content.items() for label in labels_in(value, name)]
    if isinstance(content, list):
        return [label for value in content for label in labels_in(value, key)]
    return [content] if isinstance(content, str) and key in LABELS else []


def words_of_cards(results):
    """Return all that people read on the pages. What is typeset shows by its tags."""
    words = []
    for card in map(for_people, cards_of(results)):
        words += [html.unescape(as_html(card.title)), html.unescape(as_html(card.aid)), card.stamp]
        words += labels_in(card.figure) + [line for headline in card.headlines for line in headline]
        if card.shows_a_table:
            words += [cell for cell in (*card.shown.columns, *card.shown.to_numpy().ravel()) if isinstance(cell, str)]
    return words


def words_of_report(results):
    """Return the report's words, without its code and the appendix that names settings as the library does."""
    page = FILES["report.html"](results._run, View()).decode()
    page = re.sub(r"(?s)<(style|pre)>.*?</\1>", "", page.partition("<h3>As the library names them")[0])
    figures = [json.loads(html.unescape(figure)) for figure in re.findall(r'data-figure="([^"]*)"', page)]
    return [*map(html.unescape, re.split(r"<(?!/?(?:var|sub|sup)>)[^>]*>", page)), *labels_in(figures)]


def sheets_of(results):
    return pd.read_excel(io.BytesIO(FILES["workbook.xlsx"](results._run, View())), None, header=None, engine="calamine")


def words_of_workbook(results):
    sheets = sheets_of(results)
    del sheets["Settings"]
    return [cell for sheet in sheets.values() for cell in sheet.to_numpy().ravel() if isinstance(cell, str)]


def prose_of_workbook(results):
    """Return the first sheet and the notes. The warnings are worded for Python, as the tables and settings are."""
    sheets = sheets_of(results)
    cells = [cell for name in ("Contents", "Notes") for cell in sheets[name].to_numpy().ravel()]
    warnings = {f"Warning: {warning}" for warning in results.warnings}
    return [cell for cell in cells if isinstance(cell, str) and cell not in warnings]


def without_numbers(words):
    """Leave out the numbers, since a population's simulated paths depend on its name."""
    return {re.sub(r"(?<![a-z])[-+]?\d[\d.,]*", "#", line) for line in words}


@pytest.mark.parametrize("words_of", [words_of_cards, words_of_report, words_of_workbook])
def test_a_population_with_a_code_name_is_shown_as_any_other_is(awkward, ordinary, words_of):
    expected = words_of(ordinary)
    for plain, name in zip(ORDINARY, AWKWARD, strict=True):
        assert any(plain in line for line in expected)
        # A sheet's title cannot hold brackets.
        expected = [line.replace(f" {plain} M", f" {re.sub(r'[][]', ' ', name).strip()} M") for line in expected]
        expected = [line.replace(plain, name) for line in expected]
    shown = words_of(awkward)
    assert without_numbers(shown) == without_numbers(expected)
    assert any(title_of("additive") in line for line in shown)


@pytest.mark.parametrize("words_of", [words_of_cards, words_of_report, prose_of_workbook])
def test_people_see_no_code_name(broad, words_of):
    assert not broad.errors and broad.warnings and broad.table("validation/league")["status"].any()
    settings = [setting.name for section in SECTIONS.values() for setting in settings_in(section)]
    # A name of one plain word, such as `weights` or `converging`, is English too.
    names = [*CATALOGUE.keys() - {"converging"}, "auto", "rw-drift", "usa", *(name for name in settings if "_" in name)]
    code_name = re.compile(rf"(?<![\w-])({'|'.join(names)})(?![\w-])")
    words = words_of(broad)
    assert [line for line in words if code_name.search(line)] == []
    assert any(title_of("lc2-poisson") in line for line in words)


def test_each_card_of_the_contest_names_its_models_by_title(awkward):
    cards = {card.name: for_people(card) for card in cards_for("validation", awkward._run, View())}
    titles = set(map(title_of, RIVALS))
    for name in ("by-age", "by-population", "ranks", "wins", "radar", "coverage", "past-annuity_due"):
        assert titles <= set(labels_in(cards[name].figure)), name
    for name in ("league", "by-age-band", "value-record", "information-criteria"):
        assert set(cards[name].shown["Model"]) == titles, name
    assert set(cards["league"].numbers["model"]) == set(cards["by-age-band"].numbers["Model"]) == set(RIVALS)


def test_programs_get_code_names_as_plain_text(awkward):
    figures = awkward.figures("validation")
    names = [trace.name for trace in figures["by-age"].data]
    assert names == RIVALS and {type(name) for name in names} == {str}
    assert set(figures["ranks"].data[0].y) == set(RIVALS)
    assert "additive" in awkward.figures("forecast")["index-k"].layout.title.text


def test_only_marked_text_is_typeset():
    title = Message(symbols("k2"), " (k[t]) of ", model_name("cbd"))
    assert runs_of(title) == [("var", "k"), ("sub", "2"), ("", f" (k[t]) of {title_of('cbd')}")]
    for name in ("A of B", "Index k of A", "log m = a[x]"):
        assert runs_of(name) == [("", name)] and not is_formula(name)
    assert as_html(symbols("a <level> g[t-x]")) == "a &lt;level&gt; <var>g</var><sub>t−x</sub>"
    assert as_html(formula("Σ[j] v^{j} x̄")) == "Σ<sub>j</sub> <var>v</var><sup>j</sup> <var>x̄</var>"


def test_a_label_is_escaped_and_keeps_its_marks():
    label = text(Message("<b>: ", symbols("I[i]"), " of ", model_name("cbd")))
    assert label == "&lt;b&gt;: I[i] of cbd"
    assert runs_of(label) == [("", "&lt;b&gt;: "), ("var", "I"), ("sub", "i"), ("", f" of {title_of('cbd')}")]
