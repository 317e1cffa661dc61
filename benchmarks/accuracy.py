"""How well `auto` forecasts, and how honest its bands are."""

import pandas as pd

import mortality_core as mc
from benchmarks.common import countries, header, row

SEXES = ("male", "female")
GROUPS = {
    "all eight": (),
    "Spain, Italy, France, Portugal": ("ESP", "ITA", "FRATNP", "PRT"),
    "Belgium, United Kingdom, Norway": ("BEL", "GBR_NP", "NOR"),
    "Iceland, Norway": ("ISL", "NOR"),
    "United Kingdom alone": ("GBR_NP",),
}


def _beside_lee_carter(data: mc.MortalityData, scheme: mc.Expanding) -> tuple[pd.Series, pd.Series]:
    """Return the scores of `auto`, and those of `lc-poisson`."""
    scores = mc.backtest(["auto", "lc-poisson"], data, scheme).scores()
    return scores.iloc[0], scores.iloc[1]


def _print_table_2(spain: mc.MortalityData) -> None:
    header("Table 2's protocol", "MSE of `auto` x 1e6")
    for sex, scheme in (("male", mc.Expanding(8, 5)), ("female", mc.Expanding(10, 1))):
        mse = mc.backtest("auto", spain.select(sex=sex), scheme).scores("mse")["mse"][0]
        row([f"{sex}s, {scheme}", f"{mse * 1e6:.1f}"])


def _print_bands(spain: mc.MortalityData) -> None:
    header(
        "1991-2019, expanding, train 8, horizon 5",
        "80% coverage",
        "95% coverage",
        "95% interval score, against `lc-poisson`'s",
    )
    for name, data in (("Spain", spain), ("eight countries, ages 0-99", countries().select(ages=(0, 99)))):
        for sex in SEXES:
            auto, lee_carter = _beside_lee_carter(data.select(sex=sex, years=(1991, 2019)), mc.Expanding(8, 5))
            coverages = [f"{auto['coverage_80']:.1%}", f"{auto['coverage_95']:.1%}"]
            score = auto["interval_score_95"] / lee_carter["interval_score_95"]
            row([f"{name}, {sex}s", *coverages, f"{score:.2f}"])


def _print_groups() -> None:
    header(
        "ages 50-89, 1960-2018, expanding, train 29, horizon 10",
        "males: MSE against `lc-poisson`'s",
        "95% coverage",
        "females: MSE",
        "95% coverage",
    )
    for name, codes in GROUPS.items():
        cells = [name]
        for sex in SEXES:
            data = countries().select(sex=sex, populations=codes, ages=(50, 89), years=(1960, 2018))
            auto, lee_carter = _beside_lee_carter(data, mc.Expanding(29, 10))
            cells += [f"{auto['mse'] / lee_carter['mse'] - 1:+.0%}", f"{auto['coverage_95']:.1%}"]
        row(cells)


def main() -> None:
    spain = mc.load("spain")
    _print_table_2(spain)
    print()
    _print_bands(spain)
    print()
    _print_groups()
