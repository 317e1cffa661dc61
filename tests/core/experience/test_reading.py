"""Records as people keep them."""

import io
import re
from datetime import date, datetime

import openpyxl
import pandas as pd
import pytest

import mortality_core as mc
from mortality_core.experience.faults import LEFT_OUT, MARKS
from mortality_core.experience.reading.answers import RecordAnswers
from mortality_core.experience.reading.read import RecordReading
from mortality_core.experience.reading.roles import NotRecords
from mortality_core.rows import large_files
from tests.support.records import NAME, accepting, csv, messy_workbook

HEAD = "sex,birth_date,entry_date,exit_date,died"
LIVES = [
    (date(1944, 2, 29), date(2009, 3, 1), date(2019, 12, 31)),
    (date(1931, 11, 5), date(2001, 1, 31), date(2014, 7, 4)),
    (date(1952, 5, 17), date(2017, 6, 13), date(2018, 10, 9)),
]
MONTHS = [
    "enero",
    "febrero",
    "marzo",
    "abril",
    "mayo",
    "junio",
    "julio",
    "agosto",
    "septiembre",
    "octubre",
    "noviembre",
    "diciembre",
]
MONATE = ["Jan.", "Feb.", "März", "Apr.", "Mai", "Juni", "Juli", "Aug.", "Sept.", "Okt.", "Nov.", "Dez."]
SPELLINGS = {
    **{form: lambda day, form=form: day.strftime(form) for form in (
        "%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%y", "%m/%d/%y", "%d%m%Y",
        "%d-%b-%Y", "%d-%b-%y", "%d%b%Y", "%B %d, %Y", "%A %d %B %Y", "%Y-%m-%d 00:00:00", "%Y-%m-%dT13:45:00Z",
        "%m/%d/%Y 12:00:00 AM", "%Y年%m月%d日", "%d%b%Y:00:00:00",
    )},
    "no zeros": lambda day: f"{day.day}/{day.month}/{day.year}",
    "serial": lambda day: str((day - date(1899, 12, 30)).days),
    "serial with time": lambda day: f"{(day - date(1899, 12, 30)).days}.5",
    "Spanish": lambda day: f"{day.day} de {MONTHS[day.month - 1]} de {day.year}",
    "German": lambda day: f"{day.day}. {MONATE[day.month - 1]} {day.year}",
}  # fmt: skip


def dates_of(records):
    frame = records.to_frame()
    return [tuple(day.date() for day in row) for row in frame[HEAD.split(",")[1:4]].itertuples(index=False)]


def faults_of(records):
    return {row: f"{fault}: {treatment}" for _, row, fault, treatment in records.faults.itertuples(index=False)}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_of_a_date(spelling):
    rows = [";".join(["F", *map(SPELLINGS[spelling], days), "0"]) for days in LIVES]
    assert dates_of(mc.read_records(csv(HEAD.replace(",", ";"), *rows))) == LIVES


@pytest.mark.parametrize(("order", "born"), [("dmy", date(1950, 4, 3)), ("mdy", date(1950, 3, 4))])
def test_day_and_month_that_could_be_swapped_are_a_question(order, born):
    file = csv(HEAD, "M,03/04/1950,01/02/2010,05/06/2015,1")
    with pytest.raises(mc.NeedsAnswer, match="the proposal is: --dates 'dmy'"):
        mc.read_records(file)
    assert dates_of(mc.read_records(file, dates=order))[0][0] == born


def test_one_mistyped_date_settles_nothing():
    rows = [f"M,01/0{1 + n % 9}/19{40 + n % 20},2010-01-01,2015-01-01,0" for n in range(200)]
    assert accepting(mc.read_records, csv(HEAD, *rows, "M,01/13/1950,2010-01-01,2015-01-01,0"))[1] == ["dates"]


def test_mixed_orders_are_a_question():
    rows = [f"M,{text}/1950,2010-01-01,2015-01-01,0" for text in ("25/03", "26/04", "27/05", "03/25", "04/26")]
    with pytest.raises(mc.NeedsAnswer, match="'birth_date'") as asked:
        mc.read_records(csv(HEAD, *rows))
    assert (asked.value.option, asked.value.proposal) == ("dates", "dmy")
    assert list(faults_of(mc.read_records(csv(HEAD, *rows), dates="dmy"))) == [5, 6]


def test_dates_that_a_spreadsheet_swapped():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active.append(HEAD.split(","))
    births = [date(1940 + n, 1 + n % 12, 2 + (5 * n) % 26) for n in range(40)]
    for born in births:
        cell = f"{born:%d/%m/%Y}" if born.day > 12 else datetime(born.year, born.day, born.month)
        book.active.append(["F", cell, "2010-01-01", "2015-01-01", 0])
    book.save(buffer)
    records, asked = accepting(mc.read_records, ("lives.xlsx", buffer.getvalue()))
    assert asked == ["stored_dates"] and [row[0] for row in dates_of(records)] == births


def test_a_short_year_of_birth_takes_the_likelier_century():
    def born(others):
        rows = [f"F,25/03/{year},15/01/22,15/01/23,0" for year in (*others, "21")]
        return dates_of(mc.read_records(csv(HEAD, *rows)))[-1][0].year

    assert (born(["45", "50"]), born(["85", "90"])) == (1921, 2021)


@pytest.mark.parametrize(
    ("header", "male", "dead", "alive"),
    [
        ("Gender,DOB,Start Date,End Date,Status", "Male", "Deceased", "In force"),
        ("Sexo,Fecha de nacimiento,Fecha de alta,Fecha de baja,Estado", "Hombre", "Fallecido", "Vivo"),
        ("Sexe,Date de naissance,Date d'entrée,Date de sortie,Statut", "Homme", "Décédé", "En cours"),
        ("Geschlecht,Geburtsdatum,Eintrittsdatum,Austrittsdatum,Abgangsgrund", "männlich", "Tod", "Storno"),
        ("Sesso,Data di nascita,Data inizio,Data uscita,Stato", "Maschio", "Deceduto", "Attivo"),
        ("Sexo,Data de nascimento,Data de entrada,Data de saída,Estado", "Masculino", "Óbito", "Ativo"),
        ("Geslacht,Geboortedatum,Ingangsdatum,Einddatum,Status", "Man", "Overleden", "Actief"),
        ("SEX,BIRTH_DT,ENTRY_DT,EXIT_DT,DEATH_FLAG", "M", "Y", "N"),
        ("sex,birthDate,entryDate,exitDate,isDead", "m", "TRUE", "FALSE"),
    ],
)
def test_languages_need_no_question(header, male, dead, alive):
    rows = [",".join([male, *map(str, days), status]) for days, status in zip(LIVES, (alive, dead, alive), strict=True)]
    records = mc.read_records(csv(header, *rows))
    frame = records.to_frame()
    assert dates_of(records) == LIVES and frame["died"].tolist() == [False, True, False]
    assert set(frame["sex"]) == {"male"}
    assert any(f"'{dead}' (1)" in note for note in records.notes)
    reading = RecordReading(RecordAnswers())
    reading.read([csv(header, *rows)])
    assert reading.statuses == {dead: ("death", 1), alive: ("other", 2)}


@pytest.mark.parametrize(
    ("name", "statuses", "death"),
    [
        ("status", "AAD", "D"),
        ("status", "001", "1"),
        ("status", "112", "2"),
        ("alive", "110", "0"),
        ("in_force", "YYN", "N"),
    ],
)
def test_codes_are_a_question(name, statuses, death):
    rows = [",".join(["F", *map(str, days), status]) for days, status in zip(LIVES, statuses, strict=True)]
    with pytest.raises(mc.NeedsAnswer) as asked:
        mc.read_records(csv(HEAD.replace("died", name), *rows))
    assert [label for label, meaning in asked.value.proposal.items() if meaning == "death"] == [death]


def test_columns_with_no_header_are_a_question():
    rows = [
        ",".join([NAME, "MF"[n % 2], str(LIVES[n % 3][2]), *map(str, LIVES[n % 3][:2]), "AD"[n < 2]]) for n in range(9)
    ]
    records, asked = accepting(mc.read_records, csv(*rows))
    assert asked == ["columns", "statuses"] and dates_of(records)[:3] == LIVES
    assert records.to_frame()["died"].sum() == 2 and NAME not in " ".join(records.notes)


def test_a_date_of_death_beside_the_exit():
    rows = [
        "1940-01-01,2010-01-01,,2012-05-05",
        "1940-01-01,2010-01-01,2011-01-01,2012-05-05",
        "1940-01-01,2010-01-01,,",
    ]
    frame = mc.read_records(csv("born,joined,left,date of death", *rows)).to_frame()
    assert frame["died"].tolist() == [True, False, False]
    assert frame["exit_date"].astype("str").tolist()[:2] == ["2012-05-05", "2011-01-01"]


def test_every_bad_row_is_listed():
    rows = [
        "1,M,1950-01-01,2010-01-01,2015-01-01,0,10",
        "2,M,1950-01-01,2015-01-01,2010-01-01,0,10",
        "3,M,2012-01-01,2010-01-01,2015-01-01,0,10",
        "4,M,1850-01-01,2010-01-01,2015-01-01,0,10",
        "1,M,1950-01-01,2010-01-01,2015-01-01,0,10",
        "1,M,1950-01-01,2014-01-01,2016-01-01,1,10",
        "1,M,1950-01-01,2017-01-01,2018-01-01,0,10",
        "5,M,1950-02-30,2010-01-01,2015-01-01,0,10",
        "6,,1950-01-01,2010-01-01,2015-01-01,0,10",
        "7,M,1950-01-01,2010-01-01,9999-12-31,1,10",
        "8,M,1950-01-01,2010-01-01,2011-01-01,0,lots",
        "1,F,1960-01-01,2010-01-01,2011-01-01,0,10",
    ]
    file = csv(f"id,{HEAD},amount", *rows)
    records = mc.read_records(file)
    assert faults_of(records) == {
        3: "exit before entry: left out",
        4: "impossible age: entry before birth: left out",
        5: "impossible age: over 122: left out",
        6: "a duplicate of an earlier row: left out",
        7: "overlaps another spell of its id: counted once",
        8: "goes on after its id's death, or repeats it: counted once",
        9: "the date of birth or the age is missing or cannot be read: left out",
        10: "the sex is missing or unknown: left out",
        11: "the exit or the date of death is missing: left out",
        12: "the amount is missing, negative or cannot be read: counted by lives only",
        13: "its id has another birth or sex in an earlier row: kept as another life",
    }
    warning = records.notes[0]
    assert warning.code == "records-left-out"
    assert re.findall(r"\d+", warning) == ["6", "12", "1", "2"]

    def totals(records):
        sums = mc.exposure_table(records)[["deaths", "exposure"]].sum()
        return sums["deaths"], round(sums["exposure"])

    assert totals(records) == (1, 6 + 1 + 1)
    assert totals(mc.read_records(file, repeats="keep")) == (1, 5 + 5 + 2 + 1 + 1 + 1)


def test_equal_rows_with_no_id_are_kept_and_listed():
    row = "M,1950-01-01,2010-01-01,2015-01-01,0"
    records = mc.read_records(csv(f"{HEAD},name", f"{row},Ann", f"{row},Bea", f"{row},Ann"))
    assert len(records) == 3 and list(faults_of(records)) == [4]


def test_a_messy_workbook():
    file, sound = messy_workbook(600)
    records, asked = accepting(mc.read_records, file, keep="centro")
    frame = records.to_frame().rename(columns={"Centro": "staff"})
    sound["exit_date"] = sound["exit_date"].where(sound["died"])
    assert asked == ["statuses"] and list(faults_of(records)) == [604, 605, 606, 607, 608]
    pd.testing.assert_frame_equal(frame.astype("str"), sound.astype("str"))
    assert NAME.encode() not in records._lives.to_bytes() and "Nombre" not in frame


@pytest.mark.parametrize(("amounts", "answers"), [(["1.234", "980"], {"decimal": ","}), (["1,234.00", "$980"], {})])
def test_amounts(amounts, answers):
    file = csv(f"{HEAD},pension".replace(",", ";"), *(f"F;1950-01-01;2010-01-01;2015-01-01;0;{a}" for a in amounts))
    assert accepting(mc.read_records, file)[1] == list(answers)
    assert mc.read_records(file, **answers).to_frame()["amount"].tolist() == [1234, 980]


def test_a_file_for_each_sex():
    rows = ["id,birth_date,entry_date,exit_date,died", "1,1950-01-01,2010-01-01,2015-01-01,0"]
    records = mc.read_records(csv(*rows, name="men.csv"), csv(*rows, name="women.csv"))
    assert records.to_frame()["sex"].tolist() == ["male", "female"]


@pytest.mark.parametrize("blemish", ["", "\n\n", "\nTotal\n"])
def test_a_large_file_is_read_like_a_small_one(tmp_path, monkeypatch, blemish):
    frame = mc.simulate_records(3000).to_frame().assign(id=range(3000))
    text = (
        "An extract\n\n"
        + frame.to_csv(index=False, sep=";")
        + blemish
        + frame[:1].to_csv(index=False, sep=";", header=False)
    )
    path = tmp_path / "lives.csv"
    path.write_text(text, encoding="utf-8-sig")
    small = mc.read_records(path, keep="staff")
    monkeypatch.setattr(large_files, "_LARGE_BYTES", 1)
    monkeypatch.setattr(large_files, "_HEAD_BYTES", 20_000)
    assert (large_files.listing_of_large_file(path) is None) == ("Total" in blemish)
    large = mc.read_records(path, keep="staff")
    pd.testing.assert_frame_equal(large.to_frame(), small.to_frame())
    pd.testing.assert_frame_equal(large.faults, small.faults)
    frame.to_parquet(tmp_path / "lives.parquet")
    pd.testing.assert_frame_equal(
        mc.read_records(tmp_path / "lives.parquet", keep="staff").to_frame(), small.to_frame()
    )


@pytest.mark.parametrize(
    ("lines", "answers", "error", "named"),
    [
        (["year,age,qx", "2019,65,0.01", "2019,66,0.011"], {}, NotRecords, "year, age, qx"),
        ([HEAD], {}, mc.DataError, "lives.csv"),
        ([HEAD, "F,1950-01-01,2015-01-01,2010-01-01,0"], {}, mc.DataError, "row 2"),
        ([HEAD, "F,1950-01-01,2010-01-01,2015-01-01,0"], {"keep": "prodcut"}, mc.DataError, "'prodcut'"),
        ([HEAD, *(f"F,1950-01-01,2010-01-01,2015-01-01,{NAME}{n}" for n in range(40))], {}, mc.DataError, "'died'.*40"),
    ],
)
def test_refusals_quote_no_record(lines, answers, error, named):
    with pytest.raises(error, match=named) as refused:
        mc.read_records(csv(*lines), **answers)
    assert refused.type is error
    assert NAME not in str(refused.value) and "1950" not in str(refused.value)


def years_and_deaths(records, **settings):
    sums = mc.exposure_table(records, **settings).sum(numeric_only=True)
    return round(sums["exposure"], 1), sums["deaths"]


def test_the_living_and_the_dead_in_files_of_their_own():
    living = csv("Sex,DOB,Start Date", "M,1950-01-22,2015-01-01", "F,1950-01-22,2015-01-01", name="in force.csv")
    dead = csv("Sex,DOB,Start Date,End Date", "M,1951-01-22,2015-01-01,2017-01-01", name="deaths.csv")
    records, asked = accepting(mc.read_records, living, dead)
    assert asked == ["without_status"] * 2 and years_and_deaths(records, end="2019-12-31") == (12, 1)


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("Death Date,Lapse Date,Surrender Date", [",2016-01-01,", ",,2017-01-01", "2018-01-01,,", ",,"]),
        (
            "Maturity Date,Status,Status Date",
            [
                "2030-01-01,Lapsed,2016-01-01",
                "2017-01-01,Matured,2017-01-01",
                "2030-01-01,Death,2018-01-01",
                "2030-01-01,In force,2015-01-01",
            ],
        ),
        (
            "End Date,Status,Claim Date",
            ["2016-01-01,Lapsed,", "2017-01-01,Expired,", "2030-01-01,Death,2018-01-01", "2030-01-01,In force,"],
        ),
    ],
)
def test_a_life_leaves_at_its_earliest_exit(header, rows):
    records = mc.read_records(csv(f"DOB,Issue Date,{header}", *(f"1950-01-01,2015-01-01,{row}" for row in rows)))
    assert years_and_deaths(records, end="2019-12-31") == (1 + 2 + 3 + 5, 1)


def test_time_observed_in_months():
    assert years_and_deaths(mc.read_records(csv("entry_age,duration_months,died", "65,24,1", "65,36,0"))) == (5, 1)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("ends", [("2018-01-01,1", "2018-01-01,1"), (",0", "2018-01-01,1"), ("2018-01-01,1", ",0")])
def test_a_life_with_two_pensions_counts_once_with_both_amounts(order, ends):
    rows = [f"1,100,M,1950-01-01,2014-01-01,{ends[0]}", f"1,900,M,1950-01-01,2016-01-01,{ends[1]}"][::order]
    records = mc.read_records(csv(f"id,amount,{HEAD}", *rows, "2,50,M,1950-01-01,2014-01-01,2015-01-01,0"))
    sums = mc.exposure_table(records).sum(numeric_only=True)
    assert years_and_deaths(records) == (5, 1) and sums["deaths_amount"] == 1000
    assert sums["exposure_amount"] == pytest.approx(400 + 1800 + 50, rel=1e-3)
    assert any("with both amounts" in fault for fault in faults_of(records).values())


@pytest.mark.parametrize(
    ("lines", "code"),
    [
        (
            ["birth_date,entry_date,exit_date,death_date", "1950-01-01,2015-01-01,2016-01-31,2016-02-01"],
            "deaths-after-exit",
        ),
        (["entry_age,exit_age,died,count", "65,70,1,10", "60,70,0,200"], "dropped-counts"),
        (
            [f"{HEAD},Commuted", *(f"M,1950-01-01,2015-01-01,2020-01-01,1,{day}" for day in ("", "2016-05-05"))],
            "dropped-dates",
        ),
        ([HEAD, "M,1950-01-01,2015-01-01,2020-01-01,0"], "records-without-deaths"),
    ],
)
def test_what_could_bias_the_count_is_a_warning(lines, code):
    with pytest.warns(mc.MortalityWarning):
        notes = mc.read_records(csv(*lines)).notes
    assert [note.code for note in notes if note.severity != "note"] == [code]


@pytest.mark.parametrize(
    ("lines", "row", "treatment"),
    [
        (["birth_date,entry_date,exit_date,status", "1950-01-01,2015-01-01,,Lapsed"], 2, MARKS["lacks_exit"][1]),
        ([HEAD, "M,1950-01-01,2015-01-01,2020-01-01,1", "Total,,,,2"], 3, LEFT_OUT),
    ],
)
def test_a_row_in_doubt_is_listed_and_noted(lines, row, treatment):
    records = mc.read_records(csv(*lines))
    (fault,) = records.faults.itertuples()
    assert (fault.row, fault.treatment) == (row, treatment)
    assert any(fault.fault in note for note in records.notes)


def test_a_stray_separator_shows_nothing_of_its_row():
    rows = ["Ana,F,1950-03-17,2015-01-01,2020-01-01,1", "Smith, Bob,M,1951-04-18,2015-01-01,2020-01-01,0"]
    records = mc.read_records(csv(f"name,{HEAD}", *rows, rows[0].replace("Ana", "Eva")))
    assert list(faults_of(records)) == [3] and "Bob" not in " ".join(records.notes)
    with pytest.raises(mc.DataError, match="'name'") as refused:
        mc.read_records(csv(f"name,{HEAD}", rows[0]), keep="name")
    assert refused.type is mc.DataError and "Ana" not in str(refused.value)


@pytest.mark.parametrize(
    ("header", "labels", "sexes", "asks"),
    [
        ("Sexo", "MM", "mm", True),
        ("Sexo", "HM", "mf", False),
        ("Sexo", "VM", "mf", True),
        ("Geslacht", "MV", "mf", False),
    ],
)
def test_m_is_not_always_a_man(header, labels, sexes, asks):
    rows = [f"{label},1950-01-01,2015-01-01,2020-01-01,1" for label in labels]
    records, asked = accepting(mc.read_records, csv(HEAD.replace("sex", header), *rows))
    assert "".join(sex[0] for sex in records.to_frame()["sex"]) == sexes and bool(asked) == asks
