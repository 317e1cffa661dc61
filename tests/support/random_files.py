"""Known mortality, written as a file in a random layout, language, scale and encoding."""

import csv
import io
import random
from typing import NamedTuple

import numpy as np
import openpyxl
import pandas as pd

# Encoding; age, year, sex and place; the sexes; two places; the measures; an age, a group and an open group.
LANGUAGES = [
    ("utf-8", "Age,Year,Sex,Region", "Males,Females", "North,South", "qx,mx,lx,ex,Deaths,Exposure", "{},{}-{},{}+"),
    ("cp1252", "Edad,Año,Sexo,Provincia", "Hombres,Mujeres", "Ávila,Cádiz",
     "Probabilidad de muerte,Tasa central,Supervivientes,Esperanza de vida,Defunciones,Exposición",
     "{} años,De {} a {} años,{} y más años"),
    ("cp1252", "Ikä,Vuosi,Sukupuoli,Alue", "Miehet,Naiset", "Häme,Lappi",
     "Kuolemanvaara,Kuolleisuus,Elossa olevat,Elinajanodote,Kuolleet,Keskiväkiluku", "{},{} - {},{} -"),
    ("cp1250", "Wiek,Rok,Płeć,Województwo", "Mężczyźni,Kobiety", "Łódzkie,Śląskie",
     "Prawdopodobieństwo zgonu,Współczynnik,Dożywający,Trwanie życia,Zgony,Ludność",
     "{} lat,{}-{} lat,{} lat i więcej"),
    ("cp1251", "Возраст,Год,Пол,Регион", "Мужчины,Женщины", "Москва,Тверь",
     "Вероятность смерти,Коэффициент,Доживающие,Продолжительность,Умершие,Население", "{},{}-{},{} и старше"),
    ("cp932", "年齢,年次,性別,地域", "男,女", "東京都,大阪府", "死亡率,中央死亡率,生存数,平均余命,死亡数,人口",
     "{}歳,{}～{}歳,{}歳以上"),
    ("utf-16", "Zorg,Blip,Quon,Vex", "M,F", "Alpha,Beta", "Wug,Dax,Fep,Blick,Toma,Gazz", "{},{} to {},{}+"),
]  # fmt: skip
MEASURES = ["q", "m", "lx", "ex", "deaths", "exposure"]
CONTENTS = [["q"], ["m"], ["lx"], ["q", "lx"], ["lx", "q", "ex"], ["m", "q"], ["q", "ex"], ["deaths", "exposure"],
            ["exposure", "deaths", "m"]]  # fmt: skip


class RandomFile(NamedTuple):
    file: tuple[str, bytes]
    truth: pd.DataFrame
    measures: list[str]
    about: str


def life_tables(rng, places, sexes, years, starts):
    """Return life tables from Siler's law, with a level for each place, sex and year, and their ages' widths."""
    widths = np.diff([*starts, starts[-1] + starts[-1] - starts[-2]])
    level, child, frames = rng.uniform(0.7, 2), rng.choice([0.004, 0.05]), []
    for i, place in enumerate(places):
        for sex in sexes:
            for year in years:
                x = np.array(starts) + widths / 2
                scale = level * 1.13**i * (1.6 if sex == "male" else 1) * 0.98 ** (year - years[0])
                m = scale * (child * np.exp(-2.5 * (x - 0.5)) + 0.0002 + 1.2e-5 * np.exp(0.098 * x))
                q = np.where(widths == 1, m / (1 + m / 2), 1 - np.exp(-widths * m))
                lx = 1e5 * np.cumprod([1, *(1 - q[:-1])])
                lived = lx * q / m
                ex = (np.cumsum(lived[::-1])[::-1] + lx[-1] * (1 - q[-1]) / m[-1]) / lx
                exposure = np.round(lived * np.array([rng.uniform(2.7, 3.3) for _ in x]) + 5000)
                values = {"q": q.round(8), "m": m.round(8), "lx": lx.round(3), "ex": ex.round(3)}
                values |= {"deaths": np.round(m * exposure), "exposure": exposure}
                frames.append(pd.DataFrame({"place": place, "sex": sex, "year": year, "age": starts} | values))
    return pd.concat(frames, ignore_index=True), widths


def random_file(seed):
    rng = random.Random(seed)
    encoding, *lists = rng.choice(LANGUAGES)
    names, sex_words, places, measure_words, (single, group, above) = (text.split(",") for text in lists)
    names = dict(zip(["age", "year", "sex", "place"], names, strict=True))
    measures, per = rng.choice(CONTENTS), rng.choice([1, 1, 1000, 100_000])
    starts = rng.choice([list(range(96)), list(range(50, 91)), [0, 1, *range(5, 95, 5)]])
    first = rng.randrange(1950, 2018)
    # A lone letter F is too little to name a sex.
    sexes = rng.choice([["male", "female"], ["female"] if len(sex_words[1]) > 1 else ["male", "female"]])
    years = list(range(first, first + rng.choice([1, 3])))
    truth, widths = life_tables(rng, places[: rng.choice([1, 2])], sexes, years, starts)

    ages = [single.format(x) if n == 1 else group.format(x, x + n - 1) for x, n in zip(starts, widths, strict=True)]
    ages = rng.choice([starts, ages, [*ages[:-1], above.format(starts[-1])]])
    cells = truth.melt(list(names), measures, "measure")
    cells["value"] *= np.where(cells["measure"].isin(["q", "m"]), per, 1)
    cells["age"] = cells["age"].map(dict(zip(starts, ages, strict=True)))
    cells["sex"] = cells["sex"].map(dict(zip(["male", "female"], sex_words, strict=True)))
    cells["measure"] = cells["measure"].map(dict(zip(MEASURES, measure_words, strict=True)))

    # Each dimension runs down the rows, across the header, over blocks of rows, side by side, or over sheets.
    where = {
        key: rng.choice(["down", "down", "across", "across", "blocks", "sheets"]) for key in ("place", "sex", "year")
    }
    where |= {"measure": rng.choice(["across", "across", "down"]), "age": "down"}
    if rng.random() < 0.15:
        where = {key: "down" if way == "across" else way for key, way in where.items()} | {"age": "across"}
    elif rng.random() < 0.2:
        where["sex"] = "beside"
    is_workbook = "sheets" in where.values() or rng.random() < 0.2
    style = {"merged": rng.random() < 0.5, "titled": rng.random() < 0.5, "repeated": rng.random() < 0.5}
    sheets = {}
    for label, part in _split(cells, where, "sheets"):
        rows = [["Mortalia"], []] if style["titled"] else []
        for n, (heading, block) in enumerate(_split(part, where, "blocks")):
            header, body = _beside(
                [(title, *_grid(strip, where, names, style)) for title, strip in _split(block, where, "beside")]
            )
            heading_rows = [[heading]] if heading else []
            if style["repeated"]:
                rows += [*heading_rows, *header, *body, []]
            elif n == 0:
                rows += [*header, *heading_rows, *body]
            else:
                rows += [*heading_rows, *body]
        if style["titled"]:
            rows += [[], ["(c) Mortalia"]]
        sheets[label or "Sheet1"] = rows
    content = _workbook(sheets) if is_workbook else _text(rng, *sheets.values(), encoding)
    about = f"seed {seed}: {encoding}, {measures} per {per}, ages {ages[:3]}, {where}, {style}"
    return RandomFile(("file.xlsx" if is_workbook else "file.csv", content), truth, measures, about)


def _split(cells, where, way):
    keys = [key for key in where if where[key] == way]
    groups = cells.groupby(keys, sort=False) if keys else [((), cells)]
    return [(" ".join(map(str, label)), part) for label, part in groups]


def _grid(cells, where, names, style):
    down, across = ([key for key in where if where[key] == way] for way in ("down", "across"))
    labels = list(dict.fromkeys(map(tuple, cells[down].to_numpy().tolist())))
    columns = list(dict.fromkeys(map(tuple, cells[across].to_numpy().tolist())))
    values = dict(zip(map(tuple, cells[down + across].to_numpy().tolist()), cells["value"].round(8), strict=True))

    def shown(keys):
        """Return the keys as they are shown.

        A merged cell has its label only where that, or one outside it, changes.
        """
        return [
            [
                ""
                if style["merged"] and n and depth < len(key) - 1 and key[: depth + 1] == keys[n - 1][: depth + 1]
                else key[depth]
                for depth in range(len(key))
            ]
            for n, key in enumerate(keys)
        ]

    levels = [list(level) for level in zip(*shown(columns), strict=True)] or [["Value"]]
    header = [[""] * len(down) + level for level in levels[:-1]] + [
        [names.get(key, "Item") for key in down] + levels[-1]
    ]
    return header, [
        [*stub, *(values[label + column] for column in columns)]
        for stub, label in zip(shown(labels), labels, strict=True)
    ]


def _beside(tables):
    if len(tables) == 1 and not tables[0][0]:
        return tables[0][1:]
    grids = [[[title] + [""] * (len(header[0]) - 1), *header, *body] for title, header, body in tables]
    rows = [[cell for row in side_by_side for cell in [*row, ""]] for side_by_side in zip(*grids, strict=True)]
    return rows[: len(tables[0][1]) + 1], rows[len(tables[0][1]) + 1 :]


def _workbook(sheets):
    book, buffer = openpyxl.Workbook(write_only=True), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(buffer)
    return buffer.getvalue()


def _text(rng, rows, encoding):
    separator, decimal = rng.choice([(",", "."), (";", ","), ("\t", "."), ("\t", ",")])
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=separator, lineterminator=rng.choice(["\n", "\r\n"])).writerows(
        [
            f"{cell:.8f}".rstrip("0").rstrip(".").replace(".", decimal) if isinstance(cell, float) else cell
            for cell in row
        ]
        for row in rows
    )
    return buffer.getvalue().encode(rng.choice([encoding, "utf-8", "utf-8-sig"]))
