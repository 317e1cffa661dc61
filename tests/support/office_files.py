"""Known mortality in the layouts of statistical offices: nested rows, deaths in parts, lettered sexes, tall headers."""

import random
from typing import NamedTuple

import numpy as np
import pandas as pd

from tests.support.random_files import LANGUAGES, MEASURES, _text, _workbook, life_tables

DIMENSIONS = ["place", "sex", "year", "age"]
# The name of the column, and the men's and the women's label.
SEX_LABELS = [
    ("Sexo", "V", "M"), ("Sexo", "H", "M"), ("Geslacht", "M", "V"), ("Kön", "M", "K"), ("Geschlecht", "m", "w"),
    ("Sexe", "H", "F"), ("Zorg", "M", "N"), ("Zorg", "V", "M"), ("Nem", "F", "N"), ("Cinsiyet", "E", "K"),
    ("Sex", "1", "0"), ("Sex", "2", "1"), ("Sex", "Gizonak", "Emakumeak"), ("Sex", "Male", "Wahine"),
]  # fmt: skip
MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
# The name of the column, and the labels. Those with {} hold the year.
PARTS = [
    ("month", list(range(1, 13))), ("Zorg", list(range(1, 13))), ("Zorg", MONTHS), ("Zorg", ["Q1", "Q2", "Q3", "Q4"]),
    ("week", list(range(1, 53))), ("cause", ["Cancer", "Heart", "All other causes"]), ("Zorg", list("ABCDE")),
    ("period", [f"{{}}-{month:02}" for month in range(1, 13)]), ("time", [f"{{}}Q{number}" for number in range(1, 5)]),
    ("Zorg", [f"{{}}M{month:02}" for month in range(1, 13)]),
    ("date", [f"01/{month:02}/{{}}" for month in range(1, 13)]),
]  # fmt: skip


class OfficeFiles(NamedTuple):
    files: list[tuple[str, bytes]]
    truth: pd.DataFrame
    measures: list[str]
    about: str


def _truth(rng, places=("L'Aquila", "Korea (Rep.)"), starts=range(40, 91), year_count=2):
    first = rng.randrange(1990, 2018)
    return life_tables(rng, list(places), ["male", "female"], list(range(first, first + year_count)), list(starts))[0]


def _saved(rng, name, rows, encoding="utf-8"):
    if rng.random() < 0.3:
        return f"{name}.xlsx", _workbook({"Sheet1": rows})
    return f"{name}.csv", _text(rng, rows, encoding)


def _rows(frame):
    return [list(frame.columns), *frame.astype(object).to_numpy().tolist()]


def nested_rows(rng):
    """Place, sex, year and age as levels of one column, in any order, indented or not, and with or without totals."""
    encoding, _, sexes, places, words, ages = rng.choice(LANGUAGES)
    truth = _truth(rng, places.split(",")[: rng.choice([1, 2])], year_count=rng.choice([2, 3]))
    measures = rng.choice([["q", "lx"], ["m", "q"], ["deaths", "exposure"]])
    levels = [level for level in rng.sample(DIMENSIONS, 4) if truth[level].nunique() > 1]
    single = rng.choice([ages.split(",")[0], "{}"])
    label_of = {"sex": dict(zip(["male", "female"], sexes.split(","), strict=True)).get, "age": single.format}
    indent = rng.choice(["", "    "])
    has_totals = "deaths" in measures and rng.random() < 0.5

    def rows_of(cells, depth):
        rows = []
        for label in dict.fromkeys(cell[levels[depth]] for cell in cells):
            rows_below = [cell for cell in cells if cell[levels[depth]] == label]
            text = indent * depth + str(label_of.get(levels[depth], str)(label))
            values = [sum(cell[measure] for cell in rows_below) for measure in measures]
            if depth == len(levels) - 1:
                rows.append([text, *values])
            else:
                rows += [[text, *values] if has_totals else [text], *rows_of(rows_below, depth + 1)]
        return rows

    header = ["", *(words.split(",")[MEASURES.index(measure)] for measure in measures)]
    rows = [["Mortalia"], [], header, *rows_of(truth.to_dict("records"), 0), [], ["(c) Mortalia"]]
    about = f"{encoding}, {levels}, {measures}, ages as {single!r}, indent {len(indent)}, totals {has_totals}"
    return OfficeFiles([_saved(rng, "file", rows, encoding)], truth, measures, about)


def deaths_in_parts(rng):
    """Deaths by month, week, quarter or cause; the exposure repeated, shared out, or in a file of its own."""
    truth = _truth(rng, starts=range(40, 95, 5))
    name, labels = rng.choice(PARTS)
    is_time = len(labels) in (4, 12, 52)
    lives = rng.choice(["repeated", "apart", "own"] if is_time else ["repeated", "apart"])
    shares = np.array([rng.uniform(0.95, 1.05) for _ in labels])
    shares /= shares.sum()
    parts = [
        truth.assign(
            part=[str(label).format(year) for year in truth["year"]],
            deaths=(truth["deaths"] * share).round(),
            exposure=truth["exposure"] * (share if lives == "own" else 1),
        )
        for label, share in zip(labels, shares, strict=True)
    ]
    truth = truth.assign(deaths=sum(part["deaths"] for part in parts))
    keys = ["place", "sex", "part", "age"] if "{}" in str(labels[0]) else ["place", "sex", "year", "part", "age"]
    table = pd.concat(parts).sort_values(rng.sample(keys, len(keys)), kind="stable")
    names = {"place": "region", "part": name}
    if lives == "apart":
        files = [
            _saved(rng, "deaths", _rows(table[[*keys, "deaths"]].rename(columns=names))),
            _saved(rng, "exposure", _rows(truth[[*DIMENSIONS, "exposure"]].rename(columns=names))),
        ]
    else:
        files = [_saved(rng, "file", _rows(table[[*keys, "deaths", "exposure"]].rename(columns=names)))]
    return OfficeFiles(files, truth, ["deaths", "exposure"], f"{name}: {labels[:2]}, exposure {lives}")


def labelled_sexes(rng):
    """A column of sexes in letters, codes or unknown words."""
    truth = _truth(rng)
    name, *labels = rng.choice(SEX_LABELS)
    measures = rng.choice([["q"], ["lx"], ["deaths", "exposure"]])
    table = truth.assign(sex=truth["sex"].map(dict(zip(["male", "female"], labels, strict=True))))
    table = table[[*DIMENSIONS, *measures]].rename(columns={"sex": name, "place": "region", "q": "qx"})
    rows = _rows(table.sample(frac=1, random_state=rng.randrange(99)) if rng.random() < 0.5 else table)
    return OfficeFiles([_saved(rng, "file", rows)], truth, measures, f"{name}: {labels}, {measures}")


def lettered_names(rng):
    """The sex as one letter of a header, of a sheet's name or of a file's name."""
    truth = _truth(rng, ["North"])
    letters = dict(zip(["male", "female"], rng.choice(["MF", "HF", "MW", "HM", "VM", "MV", "MK"]), strict=True))
    form = rng.choice(["rates{}", "{}_rates", "tab_{}", "AB05{}", "x-{}-final"])
    where = rng.choice(["header", "dated header", "sheets", "files"])
    tables = {sex: rows[["year", "age", "q"]].rename(columns={"q": "qx"}) for sex, rows in truth.groupby("sex")}
    if where == "files":
        files = [_saved(rng, form.format(letters[sex]), _rows(table)) for sex, table in tables.items()]
    elif where == "sheets":
        files = [("file.xlsx", _workbook({form.format(letters[sex]): _rows(table) for sex, table in tables.items()}))]
    elif where == "header":
        form = rng.choice(["q_{}", "qx{}", "{} qx", "qx ({})"])
        table = truth.pivot(index=["year", "age"], columns="sex", values="q")
        files = [_saved(rng, "file", _rows(table.rename(columns=lambda sex: form.format(letters[sex])).reset_index()))]
    else:
        form = rng.choice(["TAB{1}{0}", "{0}{1}", "{1}_{0}"])
        table = truth.pivot(index="age", columns=["sex", "year"], values="q")
        table.columns = [form.format(letters[sex], year) for sex, year in table.columns]
        files = [_saved(rng, "qx", _rows(table.reset_index()))]
    return OfficeFiles(files, truth, ["q"], f"{where}, {form}, {letters}")


def tall_headers(rng):
    """A sheet for each year, named after the end of its title's three years, with a header in one of two styles."""
    _, names, sexes, *_ = rng.choice(LANGUAGES)
    truth = _truth(rng, ["North"], range(100), year_count=3)
    men, women = sexes.split(",")
    sheets = {}
    for year, rows in truth.groupby("year"):
        by_sex = [part[["lx", "q", "ex"]].to_numpy() for _, part in rows.groupby("sex", sort=False)]
        body = [[age, *values] for age, values in enumerate(np.hstack(by_sex).tolist())]
        over = ["", men, "", "", women, "", ""]
        age = names.split(",")[0]
        tall = [[], over, [age], ["x"], ["", *["S(x)", "Q(x, x+1)", "E(x)"] * 2], []]
        header = rng.choice([tall, [over, [age, *["lx", "qx", "ex"] * 2]]])
        sheets[str(year + 1)] = [[f"Mortalia {year - 1} - {year + 1}"], [], *header, *body]
    return OfficeFiles([("file.xlsx", _workbook(sheets))], truth, ["q"], f"{men}, {women}")


def cut_titles(rng):
    """Deaths and exposures pasted into sheets, with their titles cut into cells at random places."""
    truth = _truth(rng, ["Norland"])
    sheets = {}
    for measure, called in (("deaths", "Deaths"), ("exposure", "Exposure to risk")):
        title = f"Norland, {rng.choice(['Total Population, ', ''])}{called} (period 1x1), Last modified: 01 Jan 2025"
        cuts = sorted(rng.sample(range(3, len(title) - 3), rng.choice([0, 1, 2, 4, 6])))
        cells = [title[start:end].strip() for start, end in zip([0, *cuts], [*cuts, None], strict=True)]
        table = truth.pivot(index=["year", "age"], columns="sex", values=measure).reset_index()
        sheets[called] = [cells, [], *_rows(table)]
    about = str([rows[0] for rows in sheets.values()])
    return OfficeFiles([("file.xlsx", _workbook(sheets))], truth, ["deaths", "exposure"], about)


KINDS = [nested_rows, deaths_in_parts, labelled_sexes, lettered_names, tall_headers, cut_titles]


def office_files(kind, seed):
    written = kind(random.Random(seed))
    return written._replace(about=f"{kind.__name__}, seed {seed}: {written.about}")
