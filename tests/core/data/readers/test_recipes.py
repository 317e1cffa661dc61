"""Reading marked cells."""

import json

import numpy as np
import pytest

import mortality_core as mc
from mortality_core.data.readers.answers import ReadOptions
from mortality_core.data.readers.read import Reading
from mortality_core.data.readers.recipes.marking import guessed_marks
from mortality_service.cli import program
from tests.support.random_files import random_file
from tests.support.reading import accepting

MATRIX = ("m.csv", b"zz;;\nx;2018;2019\n64;11.3;11.1\n65;12.4;12.2\n66;13.5;13.4\n")
RECIPE = {
    "marks": [
        {"cells": "A3:A", "role": "age"},
        {"cells": "B2:2", "role": "year"},
        {"cells": "B3:C", "role": "m", "sex": "male", "per": 1000},
    ]
}


def test_a_recipe_is_a_dict_json_or_a_file(tmp_path):
    (path := tmp_path / "recipe.json").write_text(json.dumps(RECIPE))
    for recipe in (RECIPE, json.dumps(RECIPE), path):
        data = mc.read(MATRIX, recipe=recipe)
        assert data.populations[0].sex == "male" and data.m[0, :, 1] == pytest.approx([0.0124, 0.0122])


def test_the_command_takes_a_recipe(tmp_path):
    from typer.testing import CliRunner

    (tmp_path / "recipe.json").write_text(json.dumps(RECIPE))
    (tmp_path / "m.csv").write_bytes(MATRIX[1])
    done = CliRunner().invoke(program, ["inspect", str(tmp_path / "m.csv"), "--recipe", str(tmp_path / "recipe.json")])
    assert done.exit_code == 0 and "m.csv, C4" in done.output


def test_numbers_beyond_the_marks_are_mentioned():
    short = {"marks": [*RECIPE["marks"][:2], RECIPE["marks"][2] | {"cells": "B3:C4"}]}
    assert any("B3:C4" in note for note in mc.read(MATRIX, recipe=short).notes)


@pytest.mark.parametrize(
    ("marks", "named"),
    [
        (RECIPE["marks"][1:], r"\bages\b.*B3:C"),
        (RECIPE["marks"][:2], r"m\.csv.*\bvalues\b"),
        ([{"cells": "3A", "role": "age"}], "'3A'"),
        ([{"cells": "A3", "role": "ages"}], "'ages'"),
    ],
)
def test_a_faulty_recipe_is_explained(marks, named):
    with pytest.raises(mc.MortalityError, match=named):
        mc.read(MATRIX, recipe={"marks": marks})


@pytest.mark.parametrize("seed", [*range(8), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(8, 60))])
def test_the_guess_that_is_coloured_in_gives_the_same_data_as_a_recipe(seed):
    file, answers = random_file(seed).file, {}
    while True:
        reading = Reading(ReadOptions.of(answers))
        try:
            guessed = reading.read((file,))
            break
        except mc.NeedsAnswer as asked:
            answers[asked.option] = asked.proposal
    marks = [mark | {"sheet": sheet.name or None} for sheet, mark in guessed_marks(reading.layouts)]
    marked, _ = accepting(file, recipe={"marks": marks}, encoding=answers.get("encoding"))
    assert marked.shape == guessed.shape
    np.testing.assert_allclose(np.sort(marked.q, axis=None), np.sort(guessed.q, axis=None), rtol=1e-3)
