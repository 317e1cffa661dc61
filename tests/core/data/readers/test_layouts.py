"""A known table, written in many layouts, dialects and containers, reads back as the same numbers."""

import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mortality_core as mc
from mortality_core.data.readers.template import template_csv
from tests.support.known_table import INDEX, KNOWN, saved, text
from tests.support.tables import cell


def test_an_unlabelled_open_age_is_noticed():
    rows = "".join(
        f"2000,{age},{deaths},{lives}\n"
        for age, deaths, lives in ((83, 800, 10_000), (84, 810, 9000), (85, 7000, 42_000))
    )
    data = mc.read(("own.csv", f"year,age,deaths,exposure\n{rows}".encode()))
    assert data.age_labels[-1] == "85+" and any("85+" in note for note in data.notes)


WORDS = [
    {},
    {
        "sex": "Sexo",
        "population": "Comunidad",
        "year": "Año",
        "age": "Edad",
        "deaths": "Defunciones",
        "exposure": "Exposición",
        "qx": "Probabilidad de muerte",
        "male": "Hombres",
        "female": "Mujeres",
    },
    {
        "sex": "Geschlecht",
        "population": "Region",
        "year": "Jahr",
        "age": "Alter",
        "deaths": "Sterbefälle",
        "qx": "q(x)",
        "male": "männlich",
        "female": "weiblich",
    },
    {
        "sex": "Sexe",
        "population": "Pays",
        "year": "Année",
        "age": "Âge",
        "deaths": "Décès",
        "exposure": "Exposition",
        "male": "Hommes",
        "female": "Femmes",
    },
]


def assert_known(data, measures):
    frame = data.to_frame().set_index(INDEX.names).loc[INDEX]
    assert data.shape == (4, 3, 4)
    np.testing.assert_allclose(frame[measures], KNOWN[measures], rtol=1e-12)


def laid_out(layout, measures, words):
    frame = KNOWN[measures].rename(columns=words).rename(index=words, level="sex").rename_axis(columns="measure")
    if layout == "sexes":
        frame = frame.unstack("sex")
        frame.columns = [f"{measure} {sex}" for measure, sex in frame.columns]
    elif layout != "long":
        frame = frame.stack().rename("value")
        frame = frame.to_frame() if layout == "named" else frame.unstack(layout)
    return frame.reset_index().rename(columns=words)


@pytest.mark.slow
@settings(max_examples=150)
@given(
    layout=st.sampled_from(["long", "sexes", "named", "year", "age"]),
    measures=st.sampled_from([["qx"], ["deaths", "exposure"]]),
    words=st.sampled_from(WORDS),
    marks=st.sampled_from(
        [
            (",", ".", ""),
            (";", ",", ""),
            (";", ",", "."),
            ("\t", ".", ","),
            ("|", ".", ""),
            ("\t", ",", " "),
            (",", ",", ""),
        ]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    case=st.sampled_from([str, str.upper, str.title]),
    pad=st.sampled_from(["", " "]),
    framed=st.booleans(),
    seed=st.integers(0, 99),
)
def test_any_layout_and_dialect(layout, measures, words, marks, encoding, newline, case, pad, framed, seed):
    (separator, decimal, thousands), frame = marks, laid_out(layout, measures, words).sample(frac=1, random_state=seed)

    def written(value):
        text = (
            f"{value:,}".translate({ord(","): thousands, ord("."): decimal}) if isinstance(value, float) else str(value)
        )
        return f'"{text}"' if separator in text else f"{pad}{text}{pad}"

    lines = [
        separator.join(case(str(name)) for name in frame.columns),
        *(separator.join(map(written, row)) for row in frame.itertuples(index=False)),
    ]
    if framed:
        lines = [
            "Our mortality experience",
            "",
            *lines[:5],
            separator * (frame.shape[1] - 1),
            *lines[5:],
            "",
            "Source: own records",
        ]
    assert_known(mc.read(("table.csv", newline.join(lines).encode(encoding))), measures)


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods", "parquet", "rda", "rds", "csv.gz", "csv.zip", "txt"])
def test_containers(kind, tmp_path):
    assert_known(mc.read(saved(kind, KNOWN[["deaths", "exposure"]].reset_index(), tmp_path)), ["deaths", "exposure"])


def test_data_frames():
    assert_known(mc.read(KNOWN[["qx"]]), ["qx"])


def test_a_file_for_each_population_sex_and_measure():
    files = [
        (f"{name}_{sex}_{measure}.csv", rows[measure].droplevel([0, 1]).unstack("year").to_csv().encode())
        for (sex, name), rows in KNOWN.groupby(["sex", "population"])
        for measure in ("deaths", "exposure")
    ]
    assert_known(mc.read(*files), ["deaths", "exposure"])
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in files:
            archive.writestr(name, gzip.compress(content))
    assert_known(mc.read(("all.zip", packed.getvalue())), ["deaths", "exposure"])


@pytest.mark.parametrize("key", ["population", "sex", "year"])
def test_a_sheet_for_each(key, tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"About": ["Read the other sheets."]}).to_excel(book, sheet_name="Cover", index=False)
        for name, rows in KNOWN[["qx"]].reset_index().groupby(key):
            rows.drop(columns=key).to_excel(book, sheet_name=str(name), index=False)
    assert_known(mc.read(tmp_path / "book.xlsx"), ["qx"])


@pytest.mark.parametrize(
    ("content", "column", "value"),
    [
        ("year,age,lx\n2000,60,1000\n2000,61,990\n2000,62,970", "qx", 0.01),
        ("year,age,mx,exposure\n2000,60,0.01,500\n2000,61,0.02,400", "deaths", 5),
        ("year,age,qx per 1000\n2000,60,10\n2000,61,20", "qx", 0.01),
        ("year,age,qx\n2000,60,1%\n2000,61,2%", "qx", 0.01),
        ("year,age,mx\n2000,60-64,0.1\n2000,65-69,0.6", "qx", 1 - np.exp(-0.5)),
        (
            "freq,indic_de,sex,age,geo\\TIME_PERIOD\t2000 \t2001 \nA,DEATHRATE,T,Y60,DK\t0.01 p\t: "
            "\nA,DEATHRATE,T,Y61,DK\t0.02 \t0.03 ",
            "mx",
            0.01,
        ),
    ],
)
def test_quantities(content, column, value):
    assert cell(text(content), 2000, 60)[column] == pytest.approx(value)


@pytest.mark.parametrize(
    "content",
    ["2000,2001,age\n0.01,0.02,60\n0.03,0.04,61", "age,2000,2001,comment\n60,0.01,0.02,fine\n61,0.03,0.04,checked"],
)
def test_a_matrix_with_columns_after_its_years(content):
    assert text(content, measure="q").q.tolist() == [[[0.01, 0.03], [0.02, 0.04]]]


def test_age_groups_in_words():
    data = text(
        "year,age,qx\n2000,0 to 4 years,0.01\n2000,5 to 14 years,0.02\n2000,15 to 94 years,0.7\n2000,95+ years,1"
    )
    assert data.age_labels == ("0-4", "5-14", "15-94", "95+")


def test_a_change_of_territory():
    deaths = "Utopia, Deaths (period 1x1)\n\nYear Age Female Male Total\n" + "".join(
        f"{y} {x} 1 1 2\n" for y in (1913, 1914) for x in (0, 1)
    )
    counts = {"1913": 100, "1914-": 110, "1914+": 200, "1915": 220}
    lives = "Utopia, Population size (1-year)\n\nYear Age Female Male Total\n" + "".join(
        f"{y} {x} {n} {n} {2 * n}\n" for y, n in counts.items() for x in (0, 1)
    )
    data = mc.read(("Deaths_1x1.txt", deaths.encode()), ("Population.txt", lives.encode()))
    assert [cell(data, year, 0, "male")["exposure"] for year in (1913, 1914)] == [105, 210]


def test_the_template_reads_and_fits():
    assert mc.fit("additive", text(template_csv())).converged


def test_a_dash_among_the_deaths_is_missing_and_gets_a_note():
    def read(cell):
        rows = f"year,age,deaths,exposure\n2019,60,{cell},90\n2019,61,110,10000\n2019,62,120,10000\n"
        return mc.read(("counts.csv", rows.encode()))

    (note,) = set(read("-").notes) - set(read("").notes)
    assert "counts.csv" in note and np.isnan(read("-").deaths[0, 0, 0])
    assert read("0").notes == read("").notes == ()
