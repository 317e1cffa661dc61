"""A Study whose recipe stops short of its table on purpose runs with no question."""

import pytest

import mortality_core as mc
from tests.support.findings import codes


def test_a_study_reads_what_its_recipe_marks(tmp_path):
    rows = [f"{age};{0.0003 + 2e-5 * 1.1**age:.6f}" for age in range(101)]
    (tmp_path / "table 2019.csv").write_text("\n".join(["Age;qx", *rows]))
    recipe = {"marks": [{"cells": "A2:A82", "role": "age"}, {"cells": "B2:B82", "role": "q"}]}
    with pytest.raises(mc.NeedsAnswer) as asked:
        mc.read(tmp_path / "table 2019.csv", recipe=recipe)
    assert asked.value.option == "ranges"

    study = mc.Study.of({"format": 1, "data": "table 2019.csv", "read": {"recipe": recipe}})
    data = study.load_data(tmp_path)
    assert data.ages[-1] == 80
    assert "recipe-stops-short" in codes(mc.values(data, age=65).attrs["warnings"])
