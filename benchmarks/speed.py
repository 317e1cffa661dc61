"""Side by side with R's gnm and forecast, and with pystmomo. Each side of each case runs in a process of its own."""

import shutil
import subprocess
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec
from multiprocessing import get_context
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

import mortality_core as mc
from benchmarks.common import DATA, duration, header, peak_megabytes, row, sized, timed
from mortality_core.fitting.estimate import Estimate
from mortality_core.forecasting.parameter_error import bootstrap_parameters
from mortality_core.settings.validation import USUAL_MODELS
from mortality_core.timeseries.auto import auto_arima

_R_REFITS = 20


class Run(NamedTuple):
    """One side's time and peak of memory on one case, and the numbers by which the two sides are compared."""

    seconds: float
    megabytes: float
    values: list[float]


def england() -> mc.MortalityData:
    return mc.read(DATA / "england-wales-males.csv")


def indices() -> list[np.ndarray]:
    """Return the 72 own and common indices of acfm, for both sexes, on 15 and 30 years."""
    fits = [
        mc.fit("acfm", mc.load("spain").select(sex=sex, years=(1991, end)))
        for sex in ("male", "female")
        for end in (2005, 2020)
    ]
    return [
        rows["value"].to_numpy()
        for fit in fits
        for _, rows in fit.parameters().query("axis == 'year'").groupby("population")
    ]


def _deviance(fit: mc.Fit) -> float:
    return float(fit._run.estimate.deviances.sum())


def _table_2() -> list[float]:
    """Return each model's MSE x 1e6 under Table 2's protocol, for males and then for females."""
    errors = []
    for sex, scheme in (("male", mc.Expanding(8, 5)), ("female", mc.Expanding(10, 1))):
        for model in USUAL_MODELS:
            weights: Literal["none", "lx"] = "none" if model in ("cfm", "joint-k") else "lx"
            result = mc.backtest(
                model, mc.load("spain").select(sex=sex), scheme, kt="auto-arima", weights=weights, bands=False
            )
            errors.append(1e6 * result.scores("mse")["mse"][0])
    return errors


def _orders(series: list[np.ndarray]) -> list[float]:
    """Return the order that the search finds for each series, with p, d and q as the digits of one number."""
    models = [auto_arima(index) for index in series]
    return [float(np.dot(model.order, [100, 10, 1])) for model in models if model]


def _work(case: str) -> Callable[[], list[float]]:
    """Load a case's data, and return the work that is timed."""
    if case == "group":
        males = mc.load("spain").select(sex="male")
        return lambda: [_deviance(mc.fit(model, males)) for model in USUAL_MODELS]
    if case == "table-2":
        return _table_2
    if case == "arima":
        series = indices()
        return lambda: _orders(series)
    data = england()
    if case == "pystmomo":
        import pystmomo

        deaths, exposure = (cells[0].T for cells in data.counts)
        # By default it leaves out the corner cohorts.
        grid = {"ages": data.ages, "years": data.years, "wxt": np.ones_like(deaths)}
        return lambda: [pystmomo.lc().fit(deaths, exposure, **grid).deviance]
    if case == "lc-poisson":
        return lambda: [_deviance(mc.fit(case, data))]
    if case == "bootstrap":

        def refit() -> list[float]:
            fit = mc.fit("lc-poisson", data)
            assert isinstance(fit._run.estimate, Estimate)
            assert len(bootstrap_parameters(fit._run.estimate, 1000, 0)) == 1000
            return [_deviance(fit)]

        return refit
    pensioners = data.select(ages=(55, 89))
    return lambda: [_deviance(mc.fit(case, pensioners, clip_cohorts=3))]


def _measure(case: str) -> Run:
    work = _work(case)
    work()
    seconds, values = timed(work, 3 if case in ("table-2", "bootstrap") else 21)
    return Run(seconds, peak_megabytes(), values)


def in_python(case: str) -> Run:
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        return fresh.submit(_measure, case).result()


def in_r(case: str, folder: str) -> Run:
    done = subprocess.run(
        ["Rscript", str(Path(__file__).with_name("baseline.R")), case, folder], capture_output=True, text=True
    )
    if "RESULT" not in done.stdout:
        raise SystemExit(f"R failed on {case}:\n{done.stderr}")
    seconds, megabytes, *values = map(float, done.stdout.rpartition("RESULT")[2].split())
    if case.startswith("bootstrap"):
        seconds *= 1000 / _R_REFITS
    return Run(seconds, megabytes, values)


def write_inputs(folder: Path) -> None:
    """Write the CSV files that baseline.R reads."""
    for sex in ("male", "female"):
        data = mc.load("spain").select(sex=sex)
        data.cell_frame(data.years, qx=data.q, w=data.lx).to_csv(folder / f"{sex}.csv", index=False)
    england().to_frame().to_csv(folder / "england.csv", index=False)
    old = england().select(ages=(55, 89))
    cells = old.cell_frame(old.years, qx=old.q, w=old.lives).eval("cohort = year - age")
    is_unclipped = cells["cohort"].between(cells["cohort"].min() + 3, cells["cohort"].max() - 3)
    cells[is_unclipped].to_csv(folder / "pensioners.csv", index=False)
    values = [(number, value) for number, index in enumerate(indices()) for value in index]
    pd.DataFrame(values, columns=["series", "value"]).to_csv(folder / "indices.csv")


def agreement(case: str, ours: Run, theirs: Run) -> str:
    """Say how near the two sides' results are."""
    gaps = np.array(ours.values) / np.maximum(theirs.values, 1e-9) - 1
    if case == "arima":
        return f"{np.equal(ours.values, theirs.values).sum()} of {len(gaps)} orders equal"
    if case == "table-2":
        return (
            f"MSE within {np.abs(gaps).max():.1%}"
            + f"; females, multiplicative: {ours.values[5]:.2f} and {theirs.values[5]:.2f}"
        )
    models = USUAL_MODELS if case == "group" else [case]
    different = [f"{name} {gap:+.2%}" for name, gap in zip(models, gaps, strict=True) if abs(gap) > 1e-5]
    return f"same deviance, but ours for {', '.join(different)}" if different else "same deviance"


CASES = {
    "group": "five group models, Spain, males",
    "table-2": "all of Table 2",
    "arima": "one automatic ARIMA search",
    "lc-poisson": "`lc-poisson`, England and Wales",
    "bootstrap": "1,000 bootstrap refits of that",
    "rh": "`rh`, ages 55-89",
    "m7": "`m7`, ages 55-89",
}


def _rivals(case: str, folder: str) -> dict[str, Run | None]:
    """Return each baseline's run of this case, or None for one that is not installed."""
    in_r_as = {"forecast": case} if case == "arima" else {"gnm": case, "gnm, `eliminate`": f"{case}-eliminate"}
    runs = {name: in_r(variant, folder) if _has_r() else None for name, variant in in_r_as.items()}
    if case == "lc-poisson":
        runs["pystmomo"] = in_python("pystmomo") if find_spec("pystmomo") else None
    return runs


def _has_r() -> bool:
    probe = ["Rscript", "-e", "find.package(c('gnm', 'forecast'))"]
    return bool(shutil.which("Rscript")) and subprocess.run(probe, capture_output=True).returncode == 0


def main() -> None:
    header("work", "ours", "baseline", "its time", "ratio", "peak MB, ours / its", "optimum")
    with tempfile.TemporaryDirectory() as folder:
        write_inputs(Path(folder))
        for case in sized(list(CASES), ["m7"]):
            ours = in_python(case)
            rivals = _rivals(case, folder)
            # The ARIMA case is many searches, and the table gives the time of one.
            repeats = len(ours.values) if case == "arima" else 1
            for position, (name, theirs) in enumerate(rivals.items()):
                lead = (CASES[case], duration(ours.seconds / repeats)) if position == 0 else ("", "")
                if theirs is None:
                    row([*lead, name, "not installed", "", f"{ours.megabytes:.0f}", ""])
                    continue
                ratio = theirs.seconds / ours.seconds
                ratio_text = f"{ratio:.3g}" if ratio < 999 else f"{ratio:.0f}"
                memory = f"{ours.megabytes:.0f} / {theirs.megabytes:.0f}"
                row(
                    [*lead, name, duration(theirs.seconds / repeats), ratio_text, memory, agreement(case, ours, theirs)]
                )
