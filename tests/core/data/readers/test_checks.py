"""Every reading must look like mortality, and the values say what the words do not."""

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from mortality_core.data.readers.assembly.check import UNUSUAL_DATA
from mortality_core.data.readers.formats.encodings import GUESSED_ENCODING
from mortality_core.data.readers.layout.policies import HoldsRecords
from tests.support.known_table import cryptic, gompertz_q
from tests.support.reading import accepting

AGES = np.arange(30, 100)
M = 4e-4 + 2.5e-5 * np.exp(0.096 * AGES)
Q = M / (1 + M / 2)
LX = 1e5 * np.cumprod([1, *(1 - Q[:-1])])


def file(name="table.csv", **columns):
    return name, pd.DataFrame({"year": 2019, "age": AGES} | columns).to_csv(index=False).encode()


def q65(data, row=0):
    return data.q[row, -1, list(data.ages).index(65)]


@pytest.mark.parametrize("per", [1, 1000, 100_000])
@pytest.mark.parametrize("values", [Q, M], ids=["q", "m"])
def test_survivors_settle_the_measure_and_the_scale_in_any_language(values, per):
    data = mc.read(file(zork=values * per, blip=LX.round()))
    assert q65(data) == pytest.approx(Q[35], rel=1e-3)


def test_the_evidence_names_its_cells():
    (evidence,) = mc.read(file(qx=Q)).evidence
    assert (evidence.q, evidence.cells) == (pytest.approx(Q[35]), "table.csv, C37")
    assert evidence.e65 == pytest.approx(LX[36:].sum() / LX[35] + 0.5, abs=0.1)


@pytest.mark.parametrize(
    ("values", "complaint"),
    [(Q[::-1], r" -\d\.\d%"), (np.full(70, 0.02), r" [-+]0\.0%"), (np.minimum(0.3 + Q, 0.9), "above")],
)
def test_what_is_not_mortality_is_asked_about_and_can_be_kept(values, complaint):
    with pytest.raises(mc.NeedsAnswer, match=complaint) as asked:
        mc.read(file(qx=values))
    kept = mc.read(file(qx=values), unusual="keep")
    assert asked.value.option == "unusual" and kept.notes[0].code == UNUSUAL_DATA.code
    assert q65(kept) == pytest.approx(values[35])


def test_a_files_own_life_expectancy_catches_a_wrong_scale():
    expectancy = LX[::-1].cumsum()[::-1] / LX - 0.5
    with pytest.raises(mc.NeedsAnswer, match="'ex'.*'qx'") as asked:
        mc.read(file(qx=Q / 2, ex=expectancy.round(2)))
    assert asked.value.option == "unusual"


def test_a_guessed_encoding_is_a_note_of_its_own_kind():
    name, content = file(population="Ávila", qx=Q)
    assert not GUESSED_ENCODING.among(mc.read((name, content)).notes)
    (note,) = GUESSED_ENCODING.among(mc.read((name, content.decode().encode("cp1252"))).notes)
    assert "cp1252" in note and "Ávila" in note


def test_one_years_q_listed_by_age_group_is_a_question():
    listed = "year,age,qx\n" + "".join(f"2019,{x}-{x + 4},{Q[x - 28]:.6f}\n" for x in range(30, 95, 5))
    data, asked = accepting(("groups.csv", listed.encode()))
    assert asked == ["q_covers"] and q65(data) == pytest.approx(1 - (1 - Q[37]) ** 5, rel=1e-3)


def test_answers_differ_by_file():
    deaths, lives = file("a.csv", value=(M * LX).round()), file("b.csv", value=LX.round())
    data = mc.read(deaths, lives, measure={"a.csv": "deaths", "b.csv": "exposure"})
    assert data.m[0, 0, 35] == pytest.approx(M[35], rel=1e-3)


def test_years_of_birth_are_never_calendar_years():
    table = pd.DataFrame({"year of birth": 1900, "age": AGES, "qx": Q})
    assert mc.read(table).to_frame().dropna(subset="qx").query("age == 65")["year"].tolist() == [1965]


def test_a_sum_of_other_populations_is_never_added_to_them():
    years, parts = np.arange(2000, 2012), {}
    for n, name in enumerate(("A", "B", "C")):
        exposure = np.outer(1 + 0.03 * n * (years - 2000), LX ** (1 + 0.05 * n))
        parts[name] = np.array([exposure * M * np.exp(-0.01 * (1 + 2 * n) * (years - 2000))[:, None], exposure])

    def fitted(groups):
        index = pd.MultiIndex.from_product([years, AGES], names=["year", "age"])
        frames = {k: pd.DataFrame({"deaths": d.ravel(), "exposure": e.ravel()}, index) for k, (d, e) in groups.items()}
        data = mc.read(pd.concat(frames, names=["population"]).reset_index())
        return data, mc.fit("acfm", data).parameters().query("parameter == 'K'")["value"].to_numpy()

    nested, index = fitted(parts | {"North": parts["A"] + parts["B"]})
    assert any("North" in note and "A, B" in note for note in nested.notes)
    np.testing.assert_allclose(index, fitted(parts)[1], atol=1e-6)


def test_policy_records_are_named_and_never_quoted():
    rows = [f"Ann{n},19{40 + n}-0{1 + n % 9}-1{n % 10},2015-0{1 + n % 7}-2{n % 8},{n % 2}" for n in range(40)]
    content = "\n".join(["who,born,since,gone", *rows])
    with pytest.raises(HoldsRecords) as refused:
        mc.read(("lives.csv", content.encode()))
    assert "lives.csv" in str(refused.value) and "Ann" not in str(refused.value)


def test_a_running_number_is_no_exposure():
    data, _ = accepting(("zx9.csv", cryptic([2010, 2011])))
    assert sorted(data.q[:, 0, 25]) == pytest.approx([gompertz_q(65, 2010, s) for s in ("female", "male")], rel=0.01)


def test_two_pairs_of_counts_under_meaningless_headers():
    counts = file(k1=(M * LX).round(), k2=LX.round() + 7, k3=(M * LX / 4).round(), k4=LX.round() / 2)
    data = mc.read(counts, columns={"k1": "deaths", "k2": "exposure", "k3": "deaths", "k4": "exposure"})
    assert data.m[:, 0, 35] == pytest.approx([M[35], M[35] / 2], rel=0.01)


@pytest.mark.parametrize("layout", ["years across", "ages across", "long", "long, in an unknown language"])
@pytest.mark.parametrize("lives", [20, 80, 250, 600, 2000])
def test_a_few_deaths_are_never_taken_for_ages_or_codes(lives, layout):
    for seed in range(4):
        true = mc.simulate_data(1, range(2012, 2024), range(50 + 5 * seed, 96), lives=lives, seed=seed).data
        cells = true.to_frame()[["year", "age", "deaths", "exposure"]]
        if layout.startswith("long"):
            names = list(cells) if layout == "long" else ["vuosi", "ika", "zork", "blip"]
            files = [("t.csv", cells.to_csv(index=False, header=names, float_format="%.8g").encode())]
        else:
            down, across = ("age", "year") if layout == "years across" else ("year", "age")
            matrices = {kind: cells.pivot(index=down, columns=across, values=kind) for kind in ("deaths", "exposure")}
            files = [(f"{kind}.csv", table.to_csv(float_format="%.8g").encode()) for kind, table in matrices.items()]
        np.testing.assert_array_equal(accepting(*files)[0].deaths, true.deaths, f"seed {seed}")
