"""JSON as INE, PxWeb and people write it gives the table that was written, or an error that names the cause."""

import itertools
import json
import random
from datetime import UTC, datetime

import pandas as pd
import pytest

import mortality_core as mc
from mortality_core.data.readers.formats.containers import Unpacker

AGES = range(60, 75)
YEARS = (2018, 2019)
SEXES = {"male": "Hombres", "female": "Mujeres", "total": "Total"}
PLACES = ("Total Nacional", "Madrid, Comunidad de", "Rioja, La")


def q(age, sex="male", year=2019, place=PLACES[0]):
    level = {"male": 1, "female": 0.5, "total": 0.75}[sex] * (1 + 0.03 * PLACES.index(place))
    return round(0.012 * level * 1.1 ** (age - 65) * 0.98 ** (year - 2019), 7)


def file(document):
    return "a.json", document.encode() if isinstance(document, str) else json.dumps(document).encode()


def grid(document, **keywords):
    (sheet,) = Unpacker(None, [], **keywords).sheets(*file(document))
    return sheet.cells.tolist()


def midnight_in_madrid(year, month=1):
    return int(datetime(year, month, 1, tzinfo=UTC).timestamp() - 3600) * 1000


def ine_reply(metadata, when, separator):
    shuffle = random.Random(1).shuffle
    reply = []
    for place, sex, age, function in itertools.product(PLACES, SEXES, AGES, ("Riesgo de muerte", "Tiempo por vivir")):
        labels = [
            ("Totales Territoriales" if place == PLACES[0] else "Comunidades y Ciudades Autónomas", place),
            ("Sexo", SEXES[sex]),
            ("Valores simples de edad", f"{age} años"),
            ("Conceptos", function),
            ("Tipo de dato", "Dato base"),
        ]
        shuffle(labels)
        values = [1000 * q(age, sex, year, place) if "Riesgo" in function else 9e6 - 1e5 * age for year in YEARS]
        series = {
            "Nombre": separator.join(text for _, text in labels) + (". " if separator == ". " else ""),
            "Data": [when(year) | {"Valor": value} for year, value in zip(YEARS, values, strict=True)],
        }
        reply.append(series | ({"MetaData": [metadata(*label) for label in labels]} if metadata else {}))
    return reply


@pytest.mark.parametrize(
    ("metadata", "when", "separator"),
    [
        (None, lambda year: {"Fecha": midnight_in_madrid(year), "FK_Periodo": 28, "Anyo": year}, ". "),
        (None, lambda year: {"Fecha": midnight_in_madrid(year)}, ". "),
        (None, lambda year: {"NombrePeriodo": str(year)}, ", "),
        (lambda kind, text: {"T3_Variable": kind, "Nombre": text}, lambda year: {"Fecha": f"{year}-01-01T00:00"}, ". "),
        (lambda kind, text: {"Variable": {"Nombre": kind}, "Nombre": text}, lambda year: {"Anyo": year}, ", "),
        (lambda kind, text: {"FK_Variable": len(kind), "Nombre": text}, lambda year: {"Anyo": year}, ". "),
    ],
)
def test_a_reply_of_ine_is_read_whatever_the_order_of_its_labels(metadata, when, separator):
    table = mc.read(file(ine_reply(metadata, when, separator))).to_frame()
    assert len(table) == len(PLACES) * len(SEXES) * len(YEARS) * len(AGES)
    for row in table.itertuples():
        place = next((place for place in PLACES[1:] if place.split(",")[0] in row.population), PLACES[0])
        assert row.qx == pytest.approx(q(row.age, row.sex, row.year, place))


def test_ines_functions_share_a_column_even_if_their_names_are_unknown():
    names = ["Mortality rate", "Risk of death", "Something else"]
    reply = [{"Nombre": f"Spain. {name}. Males. 65 years. ", "Data": [{"Anyo": 2019, "Valor": 1}]} for name in names]
    header, *rows = grid(reply)
    assert header == ["year", "population", "sex", "age", "measure", "value"]
    assert [row[4] for row in rows] == ["Central mortality rate", *names[1:]]


def test_a_secret_or_null_value_of_ine_is_missing_and_thousands_are_multiplied():
    points = [{"Anyo": 2017, "Valor": 0, "Secreto": True}, {"Anyo": 2018, "Valor": None}, {"Anyo": 2019, "Valor": 1.5}]
    rows = grid([{"Nombre": "Defunciones. 65 años. ", "T3_Escala": "Miles", "Data": points}])
    assert [row[-1] for row in rows[1:]] == ["", "", 1500]


def test_ines_populations_are_those_of_1_january():
    def series(measure, age, values):
        points = [{"Fecha": midnight_in_madrid(*day), "Anyo": day[0], "Valor": value} for day, value in values.items()]
        return {"Nombre": f"Total Nacional. {measure}. Hombres. {age} años. Número. ", "Data": points}

    counts = {(2019, 1): 90_000, (2019, 7): 5, (2020, 1): 110_000}
    deaths = [series("Defunciones", age, {(2019, 1): round(1e5 * q(age))}) for age in AGES]
    data = mc.read(file(deaths), ("b.json", file([series("Población", age, counts) for age in AGES])[1]))
    at_65 = data.to_frame().query("age == 65 and year == 2019")
    assert (at_65["deaths"].item(), at_65["exposure"].item()) == (1200, 100_000)


RECORDS = [{"sex": sex, "year": 2019, "age": age, "qx": q(age, sex)} for sex in ("male", "female") for age in AGES]
FRAME = pd.DataFrame(RECORDS)
BY_SEX = {sex: [{"age": age, "qx": q(age, sex)} for age in AGES] for sex in ("male", "female")}
SERIES = {sex: {age: q(age, sex) for age in AGES} for sex in BY_SEX}
PLAIN = {
    **{orient: FRAME.to_json(orient=orient) for orient in ("records", "columns", "index", "split", "table")},
    "lines": FRAME.to_json(orient="records", lines=True),
    "pasted": f"// rates\n```json\n{json.dumps(RECORDS)}\n```\n",
    "indented": json.dumps(RECORDS, indent=2),
    "rows": [list(FRAME), *FRAME.to_numpy().tolist()],
    "lists": FRAME.to_dict("list"),
    "odata": {"@odata.context": "https://example.org/2024/$metadata", "value": RECORDS},
    "deep": {"success": True, "result": {"fields": [{"id": "age"}], "records": RECORDS, "total": 30}},
    "a key for each sex": {"year": 2019, **BY_SEX},
    "a record for each sex": [{"sex": sex, "year": 2019, "rates": rows} for sex, rows in BY_SEX.items()],
    "lists in records": [{"sex": s, "year": 2019, "age": [*AGES], "qx": [*SERIES[s].values()]} for s in SERIES],
    "ages beside lists": {
        "year": 2019,
        "notes": ["-"],
        "age": [*AGES],
        "qx": {s: [*SERIES[s].values()] for s in SERIES},
    },
    "series": {"year": 2019, "qx": SERIES},
    "keyed by age": {"year": 2019, "data": {age: {"qx": {sex: q(age, sex) for sex in BY_SEX}} for age in AGES}},
    "pxweb": {
        "columns": [{"text": text, "type": kind} for text, kind in zip(FRAME, "dtdc", strict=True)],
        "data": [{"key": [row["sex"], "2019", str(row["age"])], "values": [str(row["qx"])]} for row in RECORDS],
    },
}


@pytest.mark.parametrize("document", PLAIN.values(), ids=PLAIN)
def test_a_table_is_found_in_plain_json(document):
    table = mc.read(file(document)).to_frame()
    found = {(row.sex, row.year, row.age): row.qx for row in table.itertuples()}
    assert found == pytest.approx({(row["sex"], 2019, row["age"]): row["qx"] for row in RECORDS})


def test_a_csv_file_may_begin_with_a_bracket():
    lines = "\n".join(["[age],[year],[qx]", *(f"{age},2019,{q(age)}" for age in AGES)])
    assert mc.read(("a.csv", lines.encode())).q.max() == q(74)


def test_dates_in_milliseconds_are_written_out():
    lives = [{"born": -631_152_000_000, "left": None, "died": 0}, {"born": 0, "left": 1_577_836_800_000, "died": 0}]
    assert grid(lives)[1:] == [["1950-01-01", "", 0], ["1970-01-01", "2020-01-01", 0]]


def test_each_life_stays_one_row_with_all_that_the_file_says_of_it():
    lives = [{"id": 10**17 + 1, "died": True, "pension": {"amount": 5.5}}, {"id": 2, "died": None, "tags": ["a", "b"]}]
    assert grid({"count": 2, "indexation": 0.03, "policies": lives}, is_personal=True) == [
        ["indexation", "id", "died", "pension amount", "tags"],
        [0.03, "100000000000000001", "true", 5.5, ""],
        [0.03, 2, "", "", "a, b"],
    ]
    with pytest.raises(mc.DataError, match="tranches"):
        grid([{"id": 1, "tranches": [{"amount": 1}, {"amount": 2}]}], is_personal=True)


@pytest.mark.parametrize("orient", ["records", "columns", "split"])
def test_a_book_and_records_are_read_from_json(orient):
    lives = pd.DataFrame({"sex": ["M", "F", "M"], "entry_age": [65, 66, 67], "exit_age": [70.5, 71, 69]})
    assert len(mc.read_records(file(lives.assign(died=[True, False, True]).to_json(orient=orient)))) == 3
    book = pd.DataFrame({"id": ["A", "B"], "sex": ["M", "F"], "age": [65, 70], "annual_pension": [1200.5, 800]})
    assert mc.read_book(file(book.to_json(orient=orient)), frequency=12).to_frame()["annual_amount"].tolist() == [
        1200.5,
        800,
    ]


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (json.dumps(RECORDS)[:-20], "cut short"),
        ('[{"age": 65,}]', "line 1"),
        ('[{"qx": 1, "qx": 2}]', "twice"),
        ("[" * 100_000, "deep"),
        ("[" * 40 + "]" * 40, "deep"),
        ('[{"a": ' + "9" * 5000 + "}]", "digits"),
        (r'[{"a": "\ud800"}]', "half of a character"),
        ({"status": "Petición en proceso"}, "no table"),
        ([], "no table"),
        ({"age": [65, 66], "qx": [0.01]}, "lists have"),
        ({"value": RECORDS, "@odata.nextLink": "https://example.org/2"}, "one page"),
        ({"type": "FeatureCollection", "features": [{}]}, "map"),
        ({"dataSets": [{}]}, "SDMX"),
        ([{"Nombre": "Defunciones. ", "Data": [{"Anyo": 2019, "FK_Periodo": 3, "Valor": 1}]}], "parts of a year"),
    ],
    ids=range(14),
)
def test_other_json_is_refused_with_its_cause(document, cause):
    with pytest.raises(mc.DataError, match=cause):
        mc.read(file(document))
