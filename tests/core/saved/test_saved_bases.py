"""A saved basis gives the same values again, holds nobody's row, and is refused if it is changed."""

import io
import json
import zipfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from mortality_core.saved.flat import code_of
from tests.support.findings import codes, the
from tests.support.records import table_csv
from tests.support.schemes import (
    DATE,
    book,
    forecast,
    model,
    model_on_a_forecast,
    rated,
    records_frame,
    reference,
    values,
)

PINNED = Path(__file__).parents[2] / "formats" / "basis-1"
KINDS = {
    "a law": lambda: mc.Basis.makeham(0.00022, 2.7e-6, 1.124).adjusted(0.9, -1),
    "a table with improvements": lambda: mc.read_basis(table_csv(improvement=0.02), base_year=2015, formula="compound"),
    "observed rates": lambda: mc.load("usa").select(years=(2015, 2019)),
    "a forecast": forecast,
    "a region's forecast": lambda: mc.forecast(
        "lc-svd", mc.load("spain-simulated").select(populations="Madrid"), seed=3
    ),
    "an own table": lambda: mc.own_table(mc.read_records(records_frame()), forecast()),
    "a grouped own table": lambda: mc.own_table(
        mc.read_records(records_frame(), keep=["health", "trade"]), reference(), method="glm", by=["health", "trade"]
    ),
    "factors": model,
    "factors on a forecast": lambda: model_on_a_forecast().adjusted(0.95, 1),
    "bands and years retired": lambda: rated(records_frame(), by="amount", include="duration", numbers="bands"),
    "one life's table": lambda: model().of_life({"health": "impaired"}),
}


@cache
def policies():
    frame = mc.simulate_book(150).to_frame()
    random = np.random.default_rng(0)
    levels = {"health": ["normal", "impaired"], "trade": ["manual", "clerical", "managerial"]}
    return mc.read_book(frame.assign(**{name: random.choice(among, 150) for name, among in levels.items()}))


def members_of(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return "basis.zip", buffer.getvalue()


@pytest.fixture(scope="module")
def content(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "basis.zip"
    mc.save_basis(model(), path, name="Pensioners", version="2", date="2020-03-31", note="Approved by the board.")
    return path.read_bytes()


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_gives_the_same_values_bands_and_stresses(kind, tmp_path):
    original = KINDS[kind]()
    mc.save_basis(original, tmp_path / "first.zip")
    # A basis that is saved again loses nothing either.
    mc.save_basis(mc.read_basis(tmp_path / "first.zip"), tmp_path / "second.zip", version="2")
    saved = mc.read_basis(tmp_path / "second.zip")
    before, after = (mc.value_book(policies(), basis, DATE, 0.03) for basis in (original, saved))
    np.testing.assert_allclose(after.policies()["value"], before.policies()["value"], rtol=1e-10)
    np.testing.assert_allclose(after.stress()["value"], before.stress()["value"], rtol=1e-10)
    columns = ["lower_95", "upper_95", "quantile_99_5"]
    # The trend's paths are kept as principal components. Every other band is exact.
    np.testing.assert_allclose(
        after.risk()[columns], before.risk()[columns], rtol=3e-4 if "trend" in before.simulate(200) else 1e-9
    )
    rates = original if isinstance(original, mc.Basis) else mc.Basis(original)
    if kind != "observed rates":
        bands = [basis.to_frame([2030, 2080]).filter(regex="qx$|95") for basis in (rates, saved)]
        pd.testing.assert_frame_equal(*bands, rtol=1e-10)
    assert set(codes(before.warnings)) <= set(codes(after.warnings)) and saved.factors == rates.factors
    assert saved.label["made_from"] == mc.read_basis(tmp_path / "first.zip").label["made_from"]


def test_more_paths_than_were_saved_have_the_same_spread(tmp_path):
    saved = mc.save_basis(forecast(), tmp_path / "forecast.zip")
    paths = mc.value_book(policies(), saved, DATE, 0.03).simulate(6000)["trend"]
    assert paths[2000:].std() == pytest.approx(paths[:2000].std(), rel=0.05) and paths.nunique() > 5900
    with pytest.raises(mc.MortalityError, match="test years"):
        mc.own_table(mc.read_records(records_frame(5000)), saved).backtest()


def test_the_label_and_the_fingerprints_come_back(content):
    saved = mc.read_basis(("any name", content))
    label = saved.label
    assert [label[key] for key in ("name", "version", "date", "note")] == [
        "Pensioners",
        "2",
        "2020-03-31",
        "Approved by the board.",
    ]
    assert [(source["kind"], len(source["fingerprint"])) for source in label["made_from"]] == [
        ("standard table", 64),
        ("records", 64),
    ]
    assert label["checksum"][:12] in the("saved-basis", mc.value_book(policies(), saved, DATE, 0.03).notes)
    assert saved.name == "Pensioners, version 2" and model().label == {}


def test_the_same_basis_gives_the_same_bytes(content, tmp_path):
    mc.save_basis(
        model(),
        tmp_path / "again.zip",
        name="Pensioners",
        version="2",
        date="2020-03-31",
        note="Approved by the board.",
    )
    assert (tmp_path / "again.zip").read_bytes() == content


def test_it_holds_no_row_and_no_pickle(tmp_path):
    frame = records_frame(3000)
    frame.loc[0, ["amount", "birth_date"]] = 987_654_321, pd.Timestamp("1931-07-19")
    mc.save_basis(rated(frame, by=["health", "amount"], include="amount"), tmp_path / "basis.zip")
    members = members_of((tmp_path / "basis.zip").read_bytes())
    facts = json.loads(members["mortality-basis.json"])
    (curve,) = [factor for factor in facts["basis"]["model"]["factors"] if factor["name"] == "amount"]
    assert (frame["amount"] > curve["span"][1]).sum() >= 4 and b"1931-07-19" not in b"".join(members.values())
    for name in filter(lambda name: name.endswith(".npy"), members):
        assert max(np.load(io.BytesIO(members[name]), allow_pickle=False).shape) < 200


def test_any_change_is_refused(content):
    members = members_of(content)
    assert mc.read_basis(zipped(members)).factors == model().factors
    changed = [members | {name: part[:-2] + bytes([part[-2] ^ 1]) + part[-1:]} for name, part in members.items()]
    changed += [{other: part for other, part in members.items() if other != name} for name in members]
    for version in [*changed, members | {"readme.txt": b"hello"}]:
        with pytest.raises(mc.DataError, match="changed since it was saved"):
            mc.read_basis(zipped(version))
    for damaged in (content[: len(content) // 2], content[:500] + b"\x00" * 9 + content[509:]):
        with pytest.raises(mc.DataError, match="changed since it was saved"):
            mc.read_basis(("basis.zip", damaged))


def test_neither_the_file_nor_its_flat_file_passes_for_data(content):
    with pytest.raises(mc.DataError, match="is a saved basis"):
        mc.read(("basis.zip", content))
    with pytest.raises(mc.DataError, match="flat file"):
        mc.read_basis(("rates.csv", members_of(content)["rates.csv"]))


def test_the_flat_file_values_a_policy_by_its_codes(tmp_path):
    mc.save_basis(model(), tmp_path / "flat.csv", date="2020-01-01")
    flat = pd.read_csv(tmp_path / "flat.csv", dtype={"level": str}, low_memory=False)
    ages = np.arange(65, 121)
    q = flat[flat["code"] == "M"].set_index(["age", "year"])["value"][list(zip(ages, 2026 + ages - 65, strict=True))]
    ratios = flat[flat["kind"] != "q"].pivot(index="age", columns="code", values="value").loc[ages]
    curve = (
        flat[flat["factor"] == "amount"].astype({"level": float}).pivot(index="age", columns="level", values="value")
    )
    of_amount = [np.interp(np.log(23_456), np.log(curve.columns), curve.loc[age]) for age in ages]
    power = (ratios["base.M"] * ratios["health.impaired"] * ratios["trade.clerical"]).to_numpy() * of_amount
    alive = np.cumprod([1, *(1 - q.to_numpy()) ** power])
    policy = book({"health": "impaired", "trade": "clerical", "annual_amount": 23_456})
    assert 23_456 * alive @ 1.03 ** -np.arange(len(alive)) == pytest.approx(values(policy, model()).item(), rel=2e-5)


def test_the_flat_file_carries_the_warnings(tmp_path):
    mc.save_basis(mc.own_table(mc.simulate_records(), reference()), tmp_path / "flat.csv")
    assert pd.read_csv(tmp_path / "flat.csv")["warnings"].str.contains("saved-from-simulation").all()


def test_codes_are_plain_and_tell_names_apart():
    names = [
        "ill health",
        "ill_health",
        "ill-health",
        "b",
        "B",
        "Région",
        "Region",
        "=1+1",
        "東京",
        "大阪",
        "x" * 50,
        "x" * 51,
    ]
    made = [code_of(name) for name in names]
    assert len(set(made)) == len(names) and all(code.isascii() and code[0] not in "=+-@" for code in made)
    assert made[:3] == ["ill_health", "ill_health~" + made[1][-6:], "ill-health"]


@pytest.mark.parametrize("name", ["factors", "bands", "own-table", "table"])
def test_a_file_of_format_1_gives_the_values_that_it_gave(name):
    """Never rewrite tests/formats/basis-1: users have signed files like these."""
    pinned = json.loads((PINNED / "values.json").read_text(encoding="utf-8"))[name]
    saved = mc.read_basis(PINNED / f"{name}.zip")
    valued = mc.value_book(
        mc.read_book(PINNED / "book.csv", keep=saved.factors), saved, DATE, 0.03, calendar="birth-year"
    )
    assert saved.label["checksum"] == pinned["checksum"]
    np.testing.assert_allclose(valued.policies()["value"], pinned["values"], rtol=1e-12)
    risk = valued.simulate().quantile(0.975)
    assert risk[list(pinned["upper_95"])].tolist() == pytest.approx(list(pinned["upper_95"].values()), rel=1e-5)
