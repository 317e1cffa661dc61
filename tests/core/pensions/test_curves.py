"""Curves as their publishers lay them out: which one is meant, and what its numbers are."""

import datetime

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from mortality_core.inputs.kinds import CURVE
from mortality_core.pensions.reading.curve import CurveReading
from mortality_core.pensions.reading.curve_answers import CurveAnswers
from mortality_core.rows.calendar import day_named
from tests.support.random_curves import random_curve, trusting
from tests.support.shared import shared
from tests.support.workbooks import WRITERS, Error

TIMES = np.arange(1, 13)
SPOTS = 0.02 + 0.001 * TIMES
FACTORS = (1 + SPOTS) ** -TIMES
FORWARDS = np.append(1, FACTORS[:-1]) / FACTORS - 1
PARS = (1 - FACTORS) / FACTORS.cumsum()
OTHER = SPOTS + 0.01


def table(header, *columns):
    lines = [",".join(map(str, row)) for row in zip(*columns, strict=True)]
    return "\n".join([header, *lines, ""])


def file(text):
    return "curve.csv", text.encode()


def codes(curve):
    return [warning.code for warning in curve._discount.warnings]


@pytest.mark.parametrize("seed", range(80))
def test_a_known_curve_in_a_random_layout_is_read_or_asked_about(seed):
    written = random_curve(seed)
    curve, _ = trusting(written.source)
    assert curve.discount(written.times) == pytest.approx((1 + written.spots) ** -written.times, rel=1e-6)
    assert codes(curve) == []


@pytest.mark.parametrize(
    ("text", "proposals"),
    [
        (table("t,spot,forward,df", TIMES, 100 * SPOTS, 100 * FORWARDS, FACTORS), {}),
        (table("t,rate,discount factor", TIMES, 100 * np.log1p(SPOTS), FACTORS), {}),
        (table("Løbetid,Aa,Bb,Cc", TIMES, 100 * FORWARDS, 100 * SPOTS, FACTORS), {"name": "Bb"}),
        (table("t,forward,df", TIMES, FORWARDS, FACTORS), {}),
        (table("t,par,spot,spread", TIMES, PARS, SPOTS, SPOTS / 10), {}),
        (table("t,par yield", TIMES, PARS), {"rates": "par", "compounding": "yearly"}),
        (table("t,zero rate (continuous)", TIMES, np.log1p(SPOTS)), {}),
        (table("t,r", TIMES, 2 * (1 + SPOTS) ** 0.5 - 2) + "\nRates are compounded semi-annually.\n", {}),
        ("Monthly risk margin update\nFlat forward rates after 12\n" + table("t,r", TIMES, SPOTS), {}),
        (table("Maturité,Taux par an", TIMES, SPOTS), {}),
        (table("No,Rate", TIMES, SPOTS), {}),
        (table(",Løbetid,Rente", TIMES - 1, TIMES, SPOTS), {}),
        (table("Years,Months,Rate", TIMES, 12 * TIMES, SPOTS), {}),
        (table("maturity,spot", 12 * TIMES, SPOTS), {"maturities": "months"}),
        (table("year,spot", 2024 + TIMES, SPOTS), {"date": "2024-12-31"}),
        (table("maturity,spot", [f"30/06/{2025 + time}" for time in TIMES], SPOTS), {"date": "2025-06-30"}),
        ("At 30 June 2025\n" + table("date,spot", [f"{2025 + time}-06-30" for time in TIMES], SPOTS), {}),
        (table("t,2023,2024", TIMES, OTHER, SPOTS), {"name": "2024"}),
        (table("t,+100bp,Rate", TIMES, OTHER, SPOTS), {"name": "Rate"}),
        (table("t,real,nominal", TIMES, SPOTS - 0.02, SPOTS), {"name": "nominal"}),
        (table("t,Norway forward,Euro spot", TIMES, OTHER, SPOTS), {"name": "Euro spot"}),
        ("USD\n" + table("t,r", TIMES, OTHER) + "\nEUR\n" + table("t,r", TIMES, SPOTS), {"name": "EUR r"}),
        ("USD,,,EUR,\n" + table("t,r,,t,r", TIMES, OTHER, [""] * 12, TIMES, SPOTS), {"name": "EUR r"}),
        (table("ccy,t,r", ["EUR"] * 12 + ["USD"] * 12, [*TIMES, *TIMES + 12], [*SPOTS, *OTHER]), {"name": "EUR"}),
    ],
)
def test_a_file_says_what_it_holds_or_is_asked(text, proposals):
    curve, answers = trusting(file(text))
    assert answers == proposals
    assert curve.discount(TIMES) == pytest.approx(FACTORS)
    assert codes(curve) == []


@pytest.mark.parametrize("index", [None, "unnamed", "named", "filtered"])
def test_a_frames_index_holds_maturities_only_if_no_column_does(index):
    frame = pd.DataFrame({"maturity": TIMES, "spot": SPOTS})
    frames = {
        None: frame,
        "named": frame.set_index("maturity"),
        "unnamed": pd.DataFrame({"spot": SPOTS}, index=TIMES),
        "filtered": frame.set_axis(TIMES + 40),
    }
    assert mc.read_curve(frames[index]).discount(TIMES) == pytest.approx(FACTORS)


@pytest.mark.parametrize(
    ("path", "proposals", "spot"),
    [
        ("real/eiopa-2021-12.xlsx", {"sheet": "RFR_spot_no_VA", "name": "Euro"}, 0.00205),
        ("curve-workbook.xlsx", {"name": "Euro"}, 0.021),
        ("curve-across.csv", {"date": "2025-10-02"}, 0.038),
    ],
)
def test_published_layouts(path, proposals, spot):
    curve, answers = trusting(shared(f"samples/open/{path}"))
    assert answers == proposals
    assert curve.discount(10) == pytest.approx((1 + spot) ** -10)
    assert all(answer in repr(curve) for answer in [*proposals.values(), f"{spot:.3%}"])


def workbook(**shifts):
    sheets = {}
    for name, shift in shifts.items():
        rates = zip(TIMES.tolist(), (OTHER + shift).tolist(), (SPOTS + shift).tolist(), strict=True)
        sheets[name] = [["", "Norway", "Euro"], ["LLP", 10, 20], ["UFR", 3.3, 3.3], *map(list, rates)]
    return "curves.xlsx", WRITERS["xlsx"](sheets)


def test_the_basic_euro_curve_is_proposed_and_any_other_can_be_chosen():
    source = workbook(VA=-0.02, Spot_shock_UP=0.01, Forward=0.005, Spot_with_VA=0.002, Spot_no_VA=0)
    assert trusting(source)[1] == {"sheet": "Spot_no_VA", "name": "Euro"}
    reading = CurveReading(CurveAnswers(sheet="spot with va", name="NORWAY"))
    assert reading.read(source).spots == pytest.approx(OTHER + 0.002)
    assert reading.understood == {"sheet": "Spot_with_VA", "name": "Norway"}
    assert reading.choices["name"] == ["Norway", "Euro"] and len(reading.choices["sheet"]) == 5
    with pytest.raises(mc.NeedsAnswer) as asked:
        mc.read_curve(source, sheet="Spot_no_VA", name="Norwya")
    assert (asked.value.proposal, asked.value.choices) == ("Norway", ["Norway", "Euro"])
    for sheet in ("VA", "Forward"):
        with pytest.raises(mc.DataError, match="--curve-rates"):
            mc.read_curve(source, sheet=sheet, name="Euro")


def test_forward_rates_are_converted_once_the_user_says_how_they_run():
    curve = mc.read_curve(file(table("t,forward", TIMES, FORWARDS)), rates="forward")
    assert curve.discount(TIMES) == pytest.approx(FACTORS)


def test_the_treasurys_par_yields_price_their_bonds_at_par():
    header = "Date,3 Mo,6 Mo,1 Yr,2 Yr,3 Yr,5 Yr,7 Yr,10 Yr,20 Yr,30 Yr\n"
    rows = "12/31/2024,4.3,4.2,4.1,4.2,4.3,4.4,4.5,4.6,4.9,4.8\n12/30/2024,4,4,4,4,4,4,4,4,4,4.1\n"
    curve, answers = trusting(file(header + rows))
    assert answers == {"date": "2024-12-31", "rates": "par", "unit": "percent", "compounding": "half-yearly"}
    for years, coupon in ((2, 0.042), (10, 0.046)):
        price = coupon / 2 * curve.discount(np.arange(1, 2 * years + 1) / 2).sum() + curve.discount(years)
        assert price == pytest.approx(1, abs=3e-4)


def test_the_ecbs_spot_rates_are_found_among_its_other_series():
    rates = {"BETA0": 0.7, "IF_10Y": 3.0, "IF_1Y": 2.2, "PY_10Y": 2.3, "PY_1Y": 2.2, "SR_10Y": 2.4, "SR_1Y": 2.1}
    rows = [
        f"SV_C_YM,{key},2024-12-{day},{rate + 30 - day},6,PCPA\n" for key, rate in rates.items() for day in (27, 30)
    ]
    curve, answers = trusting(file("MODEL,DATA_TYPE_FM,TIME_PERIOD,OBS_VALUE,DECIMALS,UNIT\n" + "".join(rows)))
    assert answers == {"date": "2024-12-30"}
    assert curve.discount([1, 10]) == pytest.approx(np.exp([-0.021, -0.24]))


@pytest.mark.parametrize("witness", [{"df": FACTORS * np.where(TIMES == 5, 0.98, 1)}, {"fwd": FORWARDS + 0.01}])
def test_columns_that_disagree_are_a_question_and_then_a_warning(witness):
    source = file(table(f"t,spot,{next(iter(witness))}", TIMES, SPOTS, *witness.values()))
    curve, answers = trusting(source)
    assert (answers, codes(curve)) == ({"name": "spot"}, ["curve-disagrees"])


@pytest.mark.parametrize(
    ("numbers", "unit"),
    [
        ((0.05, 0.1, 0.2), "percent"),
        ((-0.08, 0.01, 0.09), "percent"),
        ((0.2, 0.19, 0.17), "fraction"),
        ((0.42, 0.3, 0.15), "fraction"),
    ],
)
def test_a_number_that_may_be_per_cent_or_a_fraction_is_asked_about(numbers, unit):
    assert trusting(file(table("t,r", (1, 5, 10), numbers)))[1] == {"unit": unit}


def test_discount_factors_prove_that_tiny_numbers_are_per_cent():
    curve = mc.read_curve(file(table("t,r,DF", TIMES, SPOTS, (1 + SPOTS / 100) ** -TIMES)))
    assert curve.discount(10) == pytest.approx(1.0003**-10)


@pytest.mark.parametrize(
    ("text", "settled_by"),
    [
        (table("t,spot shock up", TIMES, SPOTS), {"name": "spot shock up"}),
        ("EUR swap curve\n" + table("t,rate", TIMES, SPOTS), {"rates": "spot"}),
        (table("t,Yield to maturity", TIMES, SPOTS), {"rates": "spot"}),
    ],
)
def test_a_plain_curve_in_doubt_is_read_with_a_warning(text, settled_by):
    curve = mc.read_curve(file(text))
    assert curve.discount(TIMES) == pytest.approx(FACTORS)
    assert codes(curve) == ["doubtful-curve"]
    assert codes(mc.read_curve(file(text), **settled_by)) == []


@pytest.mark.parametrize("kind", ["xlsx", "xls"])
def test_an_error_cell_is_refused_only_in_the_curve_that_is_used(kind):
    rows = [["t", "EUR", "USD"], [1, 0.02, 0.03], [2, Error("#REF!"), 0.03], [10, 0.03, 0.04]]
    source = (f"curves.{kind}", WRITERS[kind]({"Rates": rows}))
    with pytest.raises(mc.DataError, match="column B, row 3: .*#REF!"):
        mc.read_curve(source, name="EUR")
    assert mc.read_curve(source, name="USD").discount(10) == pytest.approx(1.04**-10)


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("t,r\n#REF!,0.02\n2,0.02\n10,0.03\n", "row 2"),
        ("t,r\n1,0.02\n5,0.025\n1O,0.03\n20,0.03\n", "row 4"),
        ("t,r\n1,0.02\n5,0.025\nthereafter,0.03\n", "row 4"),
        ("t,spot\n1,0,02\n2,0,025\n10,0,03\n", "column C, row 2"),
        ("Forward rates\nt,r\n1,0.02\n2,0.03\n", "'Forward rates'"),
        ("age,qx\n60,0.01\n61,0.011\n", "no curve"),
    ],
)
def test_what_is_no_curve_is_refused_with_its_place(text, place):
    with pytest.raises(mc.DataError, match=place):
        trusting(file(text))


@pytest.mark.parametrize(("slip", "expected"), [("eur ", []), ("EUR?", ["curve-gap"])])
def test_a_slip_in_a_long_tables_label_makes_no_curve_of_its_own(slip, expected):
    names = [slip, *["EUR"] * 11, *["USD"] * 12]
    curve, _ = trusting(file(table("ccy,t,r", names, [*TIMES, *TIMES], [*SPOTS, *OTHER])))
    assert (curve.discount(10), codes(curve)) == (pytest.approx(FACTORS[9]), expected)


def test_rates_that_rise_in_step_with_their_maturities_are_still_rates():
    curve, _ = trusting(file(table("t,EUR,USD", TIMES, TIMES / 365, OTHER)))
    assert curve.discount(10) == pytest.approx((1 + 10 / 365) ** -10)


def test_a_book_sent_as_a_curve_shows_none_of_its_lives():
    rows = [f"Person{number},195{number}-03-17,{number % 3 + 5},{1000 + number}.5\n" for number in range(9)]
    with pytest.raises(mc.DataError) as refused:
        mc.read_curve(file("name,born,term,amount\n" + "".join(rows)))
    assert refused.type is mc.DataError
    assert "Person" not in str(refused.value) and "03-17" not in str(refused.value)


def test_a_gap_and_a_distant_date_are_warned_of_and_stored():
    source = file("Date,1Y,2Y,10Y\n2024-12-31,0.02,,0.03\n2024-11-30,0.02,0.02,0.03\n")
    discount = mc.read_curve(source, date=datetime.date(2024, 12, 31))._discount
    stored = CURVE.from_bytes(CURVE.to_bytes(discount))
    assert stored.fingerprint == discount.fingerprint
    assert "column C, row 2" in stored.warnings[0]
    for day, expected in (("2025-01-01", ["curve-gap"]), ("2025-12-31", ["curve-gap", "stale-curve"])):
        assert [warning.code for warning in stored.warnings_on(day_named(day))] == expected


def test_the_encoding_is_asked_for_by_the_curves_own_flag():
    source = ("curve.csv", "Срок;Ставка, %\n1;7,5\n10;8,1\n".encode("cp1251"))
    with pytest.raises(mc.NeedsAnswer) as asked:
        mc.read_curve(source)
    assert asked.value.flag == "--curve-encoding"
    assert trusting(source)[0].discount(10) == pytest.approx(1.081**-10)
