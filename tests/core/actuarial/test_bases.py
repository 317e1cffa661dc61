"""Every kind of basis gives the same tables for the same rates."""

import re

import numpy as np
import pytest

import mortality_core as mc
from mortality_core._util.findings import FindingKind, Severity
from mortality_core._util.messages import model_name
from mortality_core.actuarial.bases.answers import TableAnswers
from mortality_core.actuarial.bases.reading import read_standard
from mortality_core.actuarial.bases.standard import StandardTable
from mortality_core.inputs.archive import input_to_bytes
from mortality_core.inputs.kinds import STANDARD
from mortality_core.reporting.wording import in_words
from tests.support.records import accepting, csv, table_csv

VALUES = ["life_expectancy", "annuity_due", "insurance"]


@pytest.fixture(scope="module")
def forecast():
    return mc.forecast("lc-poisson", mc.load("usa").select(ages=(50, 99), years=(1980, 2019)))


def test_a_forecast_as_a_basis(forecast):
    basis = mc.Basis(forecast)
    assert mc.values(basis, cohort=True).equals(mc.values(forecast, cohort=True))
    rates = forecast.to_frame().query("sex == 'male' and age <= 84")
    assert basis.q("male", rates["age"], rates["year"]) == pytest.approx(rates["qx"].to_numpy())
    saved = mc.read_basis(basis.to_frame(range(2020, 2080)).iloc[:, :5])
    there, back = (mc.values(source, cohort=True, year=2020)[VALUES] for source in (forecast, saved))
    np.testing.assert_allclose(back, there, rtol=1e-4)
    with pytest.raises(mc.MortalityError, match="105.*2080"):
        mc.values(saved, cohort=True, year=2040)


def test_a_multiplier_and_an_age_shift(forecast):
    shocked = mc.values(forecast, cohort=True, risk=True, paths=500)
    lighter = mc.values(mc.Basis(forecast).adjusted(0.8), cohort=True, risk=True, paths=500)
    assert lighter["annuity_due"].to_numpy() == pytest.approx(shocked["annuity_due_shocked"].to_numpy(), rel=1e-4)
    assert (lighter["annuity_due_lower_95"] > shocked["annuity_due_lower_95"]).all()
    law = mc.Basis.makeham(0.0005, 3e-6, 1.12)
    assert mc.values(law.adjusted(age_shift=-3), age=65)[VALUES].equals(mc.values(law, age=62)[VALUES])
    with pytest.raises(mc.MortalityError, match=re.escape(law.name)):
        mc.values(law, risk=True)


def test_a_name_marks_its_model_and_its_data_but_not_a_users_words(forecast):
    name = mc.Basis(forecast).adjusted(0.9)._rates.name
    assert name == "90% of lc-poisson on usa"
    assert in_words(name) == "90% of Lee-Carter (Poisson) on United States"
    table = read_standard(
        [csv("population,age,qx", *(f"m7,{age},{0.01 * 1.1 ** (age - 60):.5f}" for age in range(60, 91)))],
        TableAnswers(),
    )
    assert [in_words(text) for text in (table.name, *table.notes)] == ["m7", *table.notes]


def test_a_table_is_restored_from_its_facts_in_any_format():
    cells = read_standard([table_csv()], TableAnswers()).cells
    note = FindingKind("a-kind", Severity.NOTE, "Basis", "In a test.").found(
        "See ", model_name("cbd"), ".", years=[2020]
    )
    table = StandardTable("made-up", cells, notes=(note,))
    restored = STANDARD.from_bytes(STANDARD.to_bytes(table))
    assert [vars(restored_note) for restored_note in restored.notes] == [vars(note)]
    of_format_2 = STANDARD.from_bytes(
        input_to_bytes("standard", cells, table.facts | {"format": 2, "notes": ["See cbd."]})
    )
    assert [in_words(old_note) for old_note in of_format_2.notes] == [in_words(note)]
    assert table.fingerprint == restored.fingerprint == of_format_2.fingerprint


def test_a_table_with_no_year_holds_in_all():
    table = mc.read_basis(table_csv())
    assert table.q("male", 65, [1900, 2100]) == pytest.approx(1 - np.exp(-0.012), abs=1e-8)
    assert mc.values(table, cohort=True)[VALUES].equals(mc.values(table, year=1990)[VALUES])
    assert table.q("male", 115) == 1
    with pytest.raises(mc.MortalityError, match="45"):
        table.q("male", 45)
    with pytest.raises(mc.MortalityError):
        table.q("male", 65.5)


@pytest.mark.parametrize(("formula", "yearly"), [("exponential", np.exp(-0.02)), ("compound", 0.98)])
def test_improvements_run_both_ways_from_the_base_year(formula, yearly):
    assert accepting(mc.read_basis, table_csv(improvement=0.02))[1] == ["base_year", "formula"]
    table = mc.read_basis(table_csv(improvement=0.02), base_year=2012, formula=formula)
    assert table.q("female", 70, [2002, 2032]) / table.q("female", 70, 2012) == pytest.approx([yearly**-10, yearly**20])
    assert table.q("female", 110, 2050) == 1


def test_improvements_in_per_cent_are_refused():
    with pytest.raises(mc.DataError, match=r"standard.csv.*'improvement'.* 1\.5,"):
        mc.read_basis(table_csv(improvement=1.5), base_year=2012, formula="compound")


def test_a_scale_by_year_in_a_file_of_its_own():
    lines = ["age,year,improvement", *(f"{x},{t},{0.01 * (t - 2019)}" for x in range(60, 91) for t in (2020, 2021))]
    table = mc.read_basis(table_csv(), csv(*lines, name="scale.csv"), base_year=2019)
    factors = table.q("male", [55, 70, 95], 2023) / table.q("male", [55, 70, 95], 2019)
    assert factors == pytest.approx([0.99 * 0.98**3, 0.99 * 0.98**3, 1])


def test_a_standard_table_over_the_fan(tmp_path):
    path = tmp_path / "standard.csv"
    path.write_bytes(table_csv()[1])
    study = mc.Study(data="spain-simulated", selection={"populations": "Spain"}, model="lc-poisson", standard=str(path))
    results = study.run()
    rows = results.table("forecast/standard").query("sex == 'male' and year == 2030").set_index("age")
    assert rows.loc[65, "qx_standard"] == pytest.approx(1 - np.exp(-0.012 * (1.105 ** np.arange(5)).sum()), abs=1e-7)
    assert rows.loc[45, "band"] == "" and set(rows.loc[50:, "band"]) <= {"below", "within", "above"}
    assert sum(trace.line.dash == "dash" for trace in results.figures("forecast")["rate-fan"].data) == 2
    fan = mc.forecast("lc-poisson", results.data).plot(standard=mc.read_basis(path))
    assert "Dashed: standard" in fan.layout.title.subtitle.text
