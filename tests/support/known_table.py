"""A table of known numbers, and ways to hand tables to the reader."""

import numpy as np
import pandas as pd
import rdata
import xlwt

import mortality_core as mc

NAMES, SEXES, YEARS, AGES = ["Aragón", "País Vasco"], ["male", "female"], [2001, 2002, 2005], [60, 61, 62, 63]
INDEX = pd.MultiIndex.from_product([SEXES, NAMES, YEARS, AGES], names=["sex", "population", "year", "age"])
RANDOM = np.random.default_rng(0)
KNOWN = pd.DataFrame(
    {
        "deaths": RANDOM.integers(0, 3000, len(INDEX)) + 0.5,
        "exposure": RANDOM.integers(5_000, 2_000_000, len(INDEX)) + 0.25,
    },
    INDEX,
)
KNOWN["qx"] = RANDOM.integers(1000, 90_000, len(INDEX)) / 1e6


def saved(kind, frame, folder):
    path = folder / f"table.{kind}"
    if kind == "xls":
        book = xlwt.Workbook()
        sheet = book.add_sheet("data")
        for (row, column), value in np.ndenumerate(np.vstack([frame.columns, frame])):
            sheet.write(row, column, value)
        book.save(path)
    elif kind in ("xlsx", "ods"):
        frame.to_excel(path, index=False)
    elif kind in ("rda", "rds"):
        plain = frame.astype({"sex": "category", "population": object})
        rdata.write_rda(path, {"table": plain}) if kind == "rda" else rdata.write_rds(path, plain)
    elif kind == "parquet":
        frame.to_parquet(path)
    else:
        frame.to_csv(path, index=False, sep=" " if kind == "txt" else ",")
    return path


def text(content, name="table.csv", **answers):
    return mc.read((name, content.encode()), **answers)


def gompertz_q(age, year, sex):
    return 1 - np.exp(-(3e-5 if sex == "male" else 1.7e-5) * np.exp(0.095 * age - 0.02 * (year - 2010)))


def cryptic(years):
    """Under meaningless headers: a running number, the year, the age, q per 1,000 of women and of men, a premium."""
    rows = [
        ";".join([f"{999 + x};{t};{x}", *(f"{1000 * gompertz_q(x, t, s):.4f}" for s in SEXES[::-1]), f"{x * 3.5}"])
        for t in years
        for x in range(40, 100)
    ]
    return "\n".join(["ZX-9 extract", "K0;K1;K2;V7;V8;V9", *rows]).encode()
