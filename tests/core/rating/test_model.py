"""The factor model against the known truth of simulated schemes, and against sums made here."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import mortality_core as mc
from benchmarks import factors, schemes
from mortality_core.experience.regression import Rows, poisson_regression, prior_rows
from tests.support.findings import changes, codes, the
from tests.support.records import table_csv
from tests.support.schemes import SCHEME, model, rated, records_frame, reference


def at(table, **labels):
    return table.loc[(table[list(labels)] == pd.Series(labels)).all(axis=1)].squeeze()


def test_the_rows_of_a_prior_are_a_normal_prior():
    random = np.random.default_rng(0)
    design, covariance = random.normal(size=(30, 2)), np.array([[0.09, 0.05], [0.05, 0.16]])
    deaths, expected = random.poisson(1.5, 30).astype(float), np.ones(30)

    def loss(beta):
        return np.exp(design @ beta).sum() - deaths @ design @ beta + beta @ np.linalg.solve(covariance, beta) / 2

    rows = Rows(*map(np.concatenate, zip((design, deaths, expected), prior_rows(covariance), strict=True)))
    np.testing.assert_allclose(poisson_regression(rows).coefficients, minimize(loss, [0, 0]).x, atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("fade", list(schemes.FADES)[::2])
def test_a_large_scheme_is_valued_near_its_truth(fade):
    """The limits are three standard errors of one scheme. `python -m benchmarks factors` has hundreds."""
    scores = pd.Series(factors.trial(schemes.Scheme(fade), reference(), 30_000, seed=5))
    assert abs(scores["factors", "book"]) < 0.008 and scores["factors"].abs().max() < 0.02
    assert scores["own table", "impaired"] > 0.05 and scores["kept"][["health", "trade", "amount"]].all()


def test_real_factors_are_kept_and_fade_and_an_idle_one_is_not():
    tests = model().tests().set_index("name")
    assert tests["kept"].to_dict() == {"health": True, "trade": True, "amount": True, "region": False}
    assert tests["degrees_of_freedom"].tolist() == [1, 2, 2, 7] and (tests["threshold"] == 0.05 / 4).all()
    for age in (65, 80, 95):
        row = at(model().relativities(), level="impaired", age=age)
        assert row["ratio_lower_95"] < np.exp(SCHEME.log_relativity(0.9, age + 0.5)) < row["ratio_upper_95"]
    assert (model().relativities().query("level in ('normal', 'manual')")["ratio"] == 1).all()


@pytest.mark.parametrize(
    "window", [{}, {"start": "2012-03-01", "end": "2018-06-30", "ages": (62, 93), "skip_years": [2015]}]
)
@pytest.mark.parametrize("has_dates", [True, False])
def test_the_cells_have_the_deaths_and_the_expected_of_the_experience_study(window, has_dates):
    frame = records_frame(5000)
    if not has_dates:
        ages = {
            f"{end}_age": (frame[f"{end}_date"] - frame["birth_date"]).dt.days / 365.25 for end in ("entry", "exit")
        }
        frame, window = frame.drop(columns=frame.filter(like="date")).assign(**ages), {"ages": window.get("ages")}
    records = mc.read_records(frame, keep="trade")
    ours = mc.rating_factors(records, reference(), by=["trade", "amount", "duration"], multiplier=0.8, **window)
    theirs = mc.actual_to_expected(records, reference(), by="trade", multiplier=0.8, **window).set_index("trade")
    by_trade = ours.actual_to_expected().query("factor == 'trade'").set_index("level").loc[theirs.index]
    for column in ("deaths", "exposure", "expected"):
        np.testing.assert_allclose(by_trade[column], theirs[column], rtol=1e-9)


def test_the_factors_bring_actual_and_expected_together():
    ratios = model().actual_to_expected()
    impaired = at(ratios, level="impaired")
    assert impaired["ratio_before_lower_95"] > 1.2 and impaired["ratio_after"] == pytest.approx(1, abs=0.02)
    largest = ratios.query("factor == 'amount'").tail(4)
    assert largest["amount_ratio_before"].mean() < 0.85 < largest["amount_ratio_after"].mean()
    assert (ratios.groupby("factor")["deaths"].sum() == records_frame()["died"].sum()).all()
    assert (model().held_out().query("model == 'chosen factors'").eval("gain / standard_error") > 2).all()


def test_the_later_years_are_predicted_without_their_deaths():
    frame = records_frame(8000)
    # The same exposure, with none of the later deaths of one trade.
    is_hidden = (frame["exit_date"].dt.year > 2016) & (frame["trade"] == "manual")
    scores = [
        rated(records, by=["health", "trade"]).held_out().query("held_out == 'years'")
        for records in (frame, frame.assign(died=frame["died"].mask(is_hidden, 0)))
    ]
    assert (scores[1]["deaths"] < 0.7 * scores[0]["deaths"]).all()
    np.testing.assert_allclose(scores[0]["predicted"], scores[1]["predicted"], rtol=1e-3)


def test_the_order_of_the_rows_and_the_unit_of_the_amounts_change_nothing():
    frame = records_frame(5000)
    first = rated(frame, by=["health", "amount"], include="amount")
    second = rated(frame[::-1].assign(amount=frame["amount"] * 100), by=["health", "amount"], include="amount")
    np.testing.assert_allclose(first.coefficients()["estimate"], second.coefficients()["estimate"], atol=1e-8)
    np.testing.assert_allclose(first.held_out()["deviance"], second.held_out()["deviance"], rtol=1e-9)


def test_the_user_overrules_the_recommendation():
    overruled = rated(records_frame(), by=["health", "amount"], include="channel", exclude="health")
    assert overruled.factors == ["amount", "channel"]
    assert overruled.tests()["recommended"].tolist() == [True, True, False]
    assert codes(overruled.notes).count("factor-overruled") == 2


def test_of_twin_factors_the_first_stays():
    frame = records_frame(8000)
    assert rated(frame.assign(again=frame["health"]), by=["health", "again"]).factors == ["health"]


def test_bands_are_found_and_fall_with_the_amount():
    at_65 = rated(records_frame(), by="amount", numbers="bands").relativities().query("age == 65")
    assert 3 <= len(at_65) < 12 and at_65["ratio"].is_monotonic_decreasing and (at_65["ratio"] == 1).sum() == 1
    assert at_65["level"].iloc[0].startswith("under ") and at_65["level"].iloc[-1].endswith(" and over")


def test_any_number_is_a_factor_and_whole_ones_may_be_codes():
    frame = records_frame()
    score = np.log(frame.pop("amount")) - 9
    assert (
        rated(frame.assign(score=score), by="score").relativities().query("age == 65")["ratio"].is_monotonic_decreasing
    )
    frame["district"] = (score.rank(pct=True) * 49).astype(int)
    doubt = the("codes-or-numbers", rated(frame, by="district").warnings)
    assert changes(doubt) == {"rating.as_categories": ["district"], "rating.as_numbers": ["district"]}
    assert rated(frame, by="district", as_categories="district").tests()["degrees_of_freedom"].item() >= 48
    assert not rated(frame, by="district", as_numbers="district").warnings
    with pytest.raises(mc.DataError, match="single people"):
        mc.exposure(mc.read_records(frame.assign(score=score), keep="score"), by="score")


def test_rare_levels_are_merged_and_a_single_one_is_shrunk():
    frame = records_frame(8000).astype({"trade": "str"})
    never_die = frame.index[frame["died"] == 0]
    frame.loc[never_die[:6], "trade"] = "diver"
    alone = at(rated(frame, by="trade", include="trade").relativities(), level="diver", age=65)
    assert 0.5 < alone["ratio"] < 1 < alone["ratio_upper_95"]
    frame.loc[never_die[6:12], "trade"] = "pilot"
    merged = rated(frame, by="trade", include="trade")
    assert "“diver”, “pilot”" in the("rare-levels-merged", merged.notes)
    assert merged.of_life({"trade": "diver"}).q("male", 70) == merged.of_life({"trade": "pilot"}).q("male", 70)


@pytest.mark.parametrize("others", [0, 40])
def test_a_level_of_very_few_lives_is_named_nowhere(others, tmp_path):
    frame = records_frame(3000).astype({"trade": "str"})
    frame.loc[frame.index[frame["died"] == 1][0], "trade"] = "Chief Executive"
    frame.loc[frame.index[100 : 100 + others], "trade"] = [f"Private {number}" for number in range(others)]
    for settings in ({"include": "trade"}, {"exclude": "trade"}):
        fitted = rated(frame, by=["health", "trade"], **settings)
        mc.save_basis(fitted, tmp_path / "basis.zip")
        with zipfile.ZipFile(tmp_path / "basis.zip") as archive:
            words = b"".join(map(archive.read, archive.namelist())).decode("latin-1")
        words += fitted.actual_to_expected().to_csv() + fitted.coefficients().to_csv() + " ".join(fitted.notes)
        assert "Chief" not in words and "Private" not in words and ("(rare levels)" in words) == bool(others)
        assert fitted.actual_to_expected().query("factor == 'trade'")["deaths"].min() > 1


def test_a_column_called_duration_is_not_taken_for_the_years_since_retirement():
    frame = records_frame(8000).rename(columns={"health": "duration"})
    with pytest.raises(mc.MortalityError, match="'duration group'"):
        rated(frame, by="duration")
    assert rated(frame, by="duration group").factors == ["duration group"]


def retiring(first_year_ratio, count=60_000):
    """Lives who retire within the study, at a hazard of 5% that is so many times as high in their first year."""
    random = np.random.default_rng(1)
    entry = pd.Timestamp("2010-01-01") + pd.to_timedelta(random.integers(0, 3000, count), "D")
    birth = entry - pd.to_timedelta(random.integers(55 * 365, 70 * 365, count), "D")
    draws = random.exponential(size=count) / 0.05
    years = np.where(draws < first_year_ratio, draws / first_year_ratio, draws - first_year_ratio + 1)
    death, end = entry + pd.to_timedelta(np.minimum(years, 50) * 365.25 // 1, "D"), pd.Timestamp("2023-12-31")
    dates = {"birth_date": birth, "issue_date": entry, "entry_date": entry, "exit_date": death.where(death < end, end)}
    return mc.read_records(pd.DataFrame({"sex": "M", **dates, "died": death < end}))


def test_the_years_since_retirement_are_found_and_valued():
    fitted = mc.rating_factors(retiring(0.5), mc.Basis.makeham(0.05, 1e-12, 1.01))
    assert fitted.factors == ["duration"] and not fitted.warnings
    ratios = fitted.relativities().query("age == 65").set_index("level")["ratio"]
    assert ratios["0"] / ratios["2"] == pytest.approx(0.5, abs=0.05)
    starts = ["2025-12-31", "2025-07-02", "2024-12-31", None]
    rows = pd.DataFrame({"sex": "M", "age": 62, "annual_amount": 1, "frequency": 1, "start_date": starts})
    valued = mc.value_book(mc.read_book(rows), fitted, "2025-12-31", 0.03)
    new, half, one, _ = valued.policies()["value"] - 1
    # Surviving the first year at half the hazard is worth exp(0.025), and half of it half as much.
    assert np.log([new / one, half / one]) == pytest.approx([0.025, 0.0125], abs=0.004)
    assert "1 policy (row 4)" in the("no-retirement-date", valued.warnings)


def test_an_entry_that_many_share_is_no_retirement():
    warning = the("retired-on-entry", rated(records_frame(5000), by="years since retirement").warnings)
    assert f"{(records_frame(5000)['entry_date'] == '2010-01-01').sum():,} who enter first" in warning


def test_a_level_that_is_written_at_death_is_a_grave_warning():
    frame = records_frame(8000)
    is_drawn = np.random.default_rng(0).random(len(frame)) < 0.25
    cleared = frame.assign(amount=frame["amount"].mask((frame["died"] == 1) & is_drawn))
    assert changes(the("level-tells-of-death", rated(cleared, by="amount").warnings)) == {"rating.exclude": ["amount"]}
    assert not rated(frame.assign(amount=frame["amount"].mask(is_drawn)), by="amount").warnings


def test_a_factor_that_fails_for_want_of_deaths_is_named():
    assert changes(the("factors-undecided", rated(records_frame(1500), by="channel").warnings)) == {
        "rating.include": ["channel"]
    }
    assert not model().warnings


def test_a_reference_with_the_wrong_trend_is_a_warning():
    steep = mc.read_basis(table_csv(improvement=0.06), base_year=2015, formula="compound")
    assert "factors-missed-years" in codes(rated(records_frame(), steep, by="health").warnings)


@pytest.mark.parametrize("count", [3, 12, 60])
def test_a_handful_of_lives_gives_whole_tables_or_a_clear_error(count):
    frame = records_frame(5000).sort_values("died").iloc[np.linspace(0, 4999, count).astype(int)]
    columns = ["sex", "birth_date", "entry_date", "exit_date", "died", "amount"]
    fitted = mc.rating_factors(
        mc.read_records(frame[columns]), reference(), by="amount", include="amount", numbers="bands"
    )
    for table in (fitted.tests(), fitted.relativities(), fitted.held_out(), fitted.coefficients()):
        assert table.notna().all(axis=None)
    assert fitted.factors or "nothing-to-rate" in codes(fitted.warnings)
    with pytest.raises(mc.ModelError, match="no deaths"):
        mc.rating_factors(mc.read_records(frame[columns].assign(died=0)), reference())


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"by": "helth"}, "'health'"),
        ({"by": "sex"}, "no factor to try"),
        ({"by": "year"}, "trend"),
        ({"include": "health", "exclude": "health"}, "both kept and left out"),
        ({"include": "Health", "exclude": "health"}, "both kept and left out"),
        ({"as_numbers": "health"}, "“normal”"),
    ],
)
def test_a_wrong_setting_is_named(settings, cause):
    with pytest.raises(mc.MortalityError, match=cause):
        rated(records_frame(1500), **settings)
