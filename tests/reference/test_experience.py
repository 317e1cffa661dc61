"""Exposure, ratios, credibility, graduation and laws against survival, ELT, actxps and WH."""

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from tests.support.findings import numbers_in, the
from tests.support.shared import shared

CELLS = [("male", 2000, 65), ("male", 2007, 80), ("female", 2003, 85), ("female", 1996, 70)]
YEAR_2007 = {"start": "2007-01-01", "end": "2007-12-31", "ages": (30, 90), "by": "sex"}


def practice(name):
    return shared(f"data/practice/{name}")


@pytest.fixture(scope="module")
def portfolio():
    return mc.read_records(practice("elt-portfolio.csv.gz"))


@pytest.fixture(scope="module")
def insee():
    return mc.read_basis(practice("elt-reference-male.csv"), practice("elt-reference-female.csv"), measure="q")


def cells(records, **settings):
    return mc.exposure_table(records, **settings).set_index(["sex", "year", "age"])


@pytest.mark.parametrize(
    ("convention", "years"),
    [
        ("pyears", [213.288843, 129.024641, 74.422313, 298.181383]),
        ("dates", [213.122519, 128.939083, 74.395619, 297.960301]),
    ],
)
def test_exposure_by_age_and_year(portfolio, convention, years):
    table = cells(portfolio, convention=convention)
    assert table.loc[CELLS, "deaths"].tolist() == [2, 10, 9, 2]
    assert table.loc[CELLS, "exposure"].tolist() == pytest.approx(years, abs=1e-6)
    totals = table.groupby("sex").sum()
    assert totals["deaths"].to_dict() == {"female": 2159, "male": 2176}
    assert totals["exposure"].tolist() == pytest.approx([301052.3149, 360443.9836], abs=1e-4)


def test_the_conventions_differ_as_they_should(portfolio):
    assert portfolio.faults["fault"].value_counts().to_dict() == {"no time between entry and exit": 79}
    ours, theirs = cells(portfolio).align(cells(portfolio, convention="pyears"), fill_value=0)
    gap = (ours - theirs).abs()
    assert 1.81 < gap["exposure"].max() <= 1.82
    assert (gap["exposure"] / theirs["exposure"])[theirs["exposure"] >= 100].max() <= 0.0025
    assert (gap["deaths"].max() <= 2, gap["deaths"].sum() / 2) == (True, 30)


def test_the_standardised_mortality_ratio(portfolio, insee):
    table = mc.actual_to_expected(portfolio, insee, convention="pyears", **YEAR_2007)
    assert table["deaths"].tolist() == [138, 156]
    assert table["expected"].tolist() == pytest.approx([174.767449, 259.476298], abs=1e-6)
    assert table["ratio"].tolist() == pytest.approx([0.78962073, 0.60121098], abs=1e-8)
    assert table["ratio_lower_95"].tolist() == pytest.approx([0.663378, 0.510569], abs=1e-6)
    assert table["ratio_upper_95"].tolist() == pytest.approx([0.932895, 0.703306], abs=1e-6)
    assert mc.actual_to_expected(portfolio, insee, **YEAR_2007)["deaths"].tolist() == [139, 158]


def test_the_ratio_on_initial_exposure(portfolio, insee):
    table = mc.actual_to_expected(portfolio, insee, convention="elt", exposed="initial", **YEAR_2007)
    assert table["deaths"].tolist() == [139, 158]
    assert table["expected"].tolist() == pytest.approx([173.616636, 257.609967], abs=1e-6)
    assert table["ratio"].tolist() == pytest.approx([0.80061452, 0.61333031], abs=1e-8)


def test_what_the_basis_lacks_is_said(portfolio, insee):
    table = mc.actual_to_expected(portfolio, insee)
    (warning,) = table.attrs["warnings"]
    assert warning.code == "exposure-without-rates"
    assert {"1996", "2006", f"{4335 - table['deaths'].item():,}", "4,335"} <= numbers_in(warning)


@pytest.fixture(scope="module")
def census():
    frame = pd.read_csv(practice("actxps-census.csv"))
    return frame[frame["issue_date"] < "2019-12-31"]


POLICY_YEARS = {"split": "policy-year", "convention": "actxps", "end": "2019-12-31"}


def test_policy_years(census):
    table = mc.exposure_table(mc.read_records(census), **POLICY_YEARS)
    assert table["lives"].sum() == 141_252
    assert table["initial_exposure"].sum() == pytest.approx(132_090.318983, abs=1e-6)
    surrenders = mc.read_records(census, statuses={"Surrender": "death", "Death": "other"})
    years = mc.exposure_table(surrenders, **POLICY_YEARS)["initial_exposure"].sum()
    assert years == pytest.approx(132_633.900756, abs=1e-6)


def test_ratios_and_credibility_by_lives_and_amounts(census):
    basic = mc.read_basis(practice("iam2012-g2.csv"), table="Basic Table (unloaded)", scale="none")
    table = mc.actual_to_expected(mc.read_records(census), basic, by="sex", **POLICY_YEARS).set_index("sex")
    columns = ["deaths", "exposure", "ratio", "amount_ratio", "credibility", "amount_credibility"]
    expected = [
        [996, 65_167.37162, 0.97451366, 1.01323363, 0.81132718, 0.60356799],
        [774, 66_922.94736, 0.94238525, 0.89989570, 0.71386889, 0.53961177],
    ]
    np.testing.assert_allclose(table.loc[["male", "female"], columns], expected, rtol=1e-7)


@pytest.mark.parametrize(
    ("file", "settings", "cell", "smoothing", "log_mu", "error", "edf", "deviance"),
    [
        ("wh-mortality", {}, [70], [9327.39], -4.43447535, 0.024557, 6.8482, 41.0825),
        ("wh-mortality", {"ages": (50, 100)}, [100], [9327.39], -0.837751, 0.194695, 6.8482, 41.0825),
        ("wh-mortality", {"smoothing": 1e4}, [70], [1e4], -4.43444957, 0.024344, 6.7420, 41.3204),
        ("wh-mortality", {"smoothing": 1e4, "classical": True}, [70], [1e4], -4.43333256, 0.024373, 6.7448, None),
        ("wh-long-term-care", {}, [80, 2], [1211.4, 1.0865], -2.437946, 0.074154, 46.617, 411.19),
        ("wh-long-term-care", {"smoothing": (1000, 1)}, [80, 2], [1000, 1], -2.44105396, 0.076469, 49.112, 406.574),
    ],
)
def test_whittaker_henderson(file, settings, cell, smoothing, log_mu, error, edf, deviance):
    table = mc.graduate(pd.read_csv(practice(f"{file}.csv")), **settings)
    if "smoothing" in settings:
        on_log_mu, on_the_rest = 1e-6, 1e-4
    elif len(cell) == 1:
        on_log_mu, on_the_rest = 1e-4, 1e-3
    else:
        on_log_mu, on_the_rest = 1e-3, 0.02
    found = table[(table.iloc[:, : len(cell)] == cell).all(axis=1)].iloc[0]
    assert found["log_mu"] == pytest.approx(log_mu, abs=on_log_mu)
    assert [*table.attrs["smoothing"], found["standard_error"], table.attrs["edf"]] == pytest.approx(
        [*smoothing, error, edf], rel=on_the_rest
    )
    assert deviance is None or table.attrs["deviance"] == pytest.approx(deviance, rel=on_the_rest)


@pytest.mark.parametrize(
    ("sex", "figures"),
    [("M", [1554, 62_710.9427, 86.3693, 9.8307, -6969.309]), ("F", [572, 65_024.8572, 92.1628, 8.1120, -3064.442])],
)
def test_gompertz_with_late_entry(sex, figures):
    couples = pd.read_csv(practice("canlifins.csv"))
    entry, lived = couples[f"EntryAge{sex}"], couples[f"DeathTime{sex}"]
    exit_ = entry + lived.where(lived > 0, couples["AnnuityExpiredM"])
    records = mc.read_records(pd.DataFrame({"sex": sex, "entry_age": entry, "exit_age": exit_, "died": lived > 0}))
    fit = mc.fit_law(records).iloc[0]
    assert fit[["deaths", "exposure", "m", "s", "log_likelihood"]].tolist() == pytest.approx(figures, abs=1e-3)
    assert fit["converged"] and mc.fit_law(records, "makeham")["log_likelihood"].item() >= fit["log_likelihood"] - 1e-6


def test_exit_ages_that_repeat_the_entry_are_a_warning():
    with pytest.raises(mc.NeedsAnswer) as asked:
        mc.read_records(practice("canlifins.csv"))
    records = mc.read_records(practice("canlifins.csv"), columns=asked.value.proposal)
    assert the("records-without-time", records.notes) == records.notes[0]
