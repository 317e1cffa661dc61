"""Pointing at the cells of a file whose headers say nothing."""

import json
import re

import numpy as np
import pytest
from playwright.sync_api import expect

import mortality_core as mc
from tests.support.known_table import cryptic, gompertz_q


def cell(lab, name):
    return lab.page.locator(f'[data-cell="{name}"]')


def test_a_file_gets_in_by_pointing_and_its_recipe_serves_again(lab, visitor, tmp_path):
    lab.open("data?data=spain-simulated").upload(("zx9.csv", cryptic(range(2010, 2016))))
    expect(lab.main).not_to_contain_text("Spain")
    expect(cell(lab, "C3")).to_have_attribute("data-mark", "age")

    lab.button("Clear all marks").click()
    lab.page.get_by_role("columnheader", name="C", exact=True).click()
    lab.mark(None, "Ages").mark("B3:B", "Years")
    cell(lab, "D3").hover()
    lab.page.mouse.down()
    cell(lab, "D5").hover()
    lab.page.mouse.up()
    expect(lab.page.get_by_label("Cells", exact=True)).to_have_value("D3:D5")
    lab.mark("D3:D", values="q, probability of death", sex="Females").says(
        f"q(65) = {gompertz_q(65, 2015, 'female'):.4g}"
    )
    lab.mark("E3:E", sex="Males").says(f"q(65) = {gompertz_q(65, 2015, 'male'):.4g}")
    expect(lab.page.locator(".outcome .scatterlayer path.js-line")).to_have_count(2)
    alive = np.cumprod([1 - gompertz_q(age, 2015, "male") for age in range(65, 120)])
    lab.says(f"e65 about {0.5 + alive.sum():.1f}")

    (recipe := tmp_path / "recipe.json").write_bytes(lab.download("Download the recipe"))
    lab.press("Use this reading").says("Read as").says("years 2010-2015")
    grid = lab.page.url
    colleague = visitor().open(lab.go("Fit").share())
    assert colleague.traces("parameter-b") == lab.traces("parameter-b")

    later = ("zx9-2017.csv", cryptic(range(2010, 2018)))
    lab.go("Data").upload(later).says("laid out like zx9.csv").press("Use the same recipe").says("years 2010-2017")
    men = mc.read(later, recipe=recipe).select(sex="male")
    assert men.q[0, -1] == pytest.approx([gompertz_q(age, 2017, "male") for age in range(40, 100)], rel=1e-4)

    attempt = re.search(r"data=([\w-]+)", grid)[1]
    for seat, status in ((lab, 200), (colleague, 404)):
        assert seat.page.request.post(f"{lab.url}/grid/{attempt}/outline", data={}).status == status
    assert json.loads(recipe.read_text())["marks"][0] == {"cells": "C3:C", "role": "age"}


def test_wrong_marks_are_explained_and_cannot_be_used(lab):
    lab.open().upload(("zx9.csv", cryptic([2010, 2011])))
    lab.button("Clear all marks").click()
    lab.mark("D3:D", values="q, probability of death").says("no ages are marked")
    expect(lab.button("Use this reading")).to_be_disabled()
    lab.mark("C3:C", "Ages").mark("B3:B", "Years").mark("D3:D", "Unmark")
    lab.mark("F3:F", values="m, central death rate").says("does not look like human mortality")
