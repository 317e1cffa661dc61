"""Rating factors on simulated schemes: the errors in value, the idle factors kept, the bands, and the speed.

Each scheme's records are simulated life by life, and go through the whole product.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from threadpoolctl import threadpool_limits

import mortality_core as mc
from benchmarks import schemes
from benchmarks.common import duration, header, peak_megabytes, row, sized
from benchmarks.schemes import DATE, FACTORS, FADES, IDLE, INTEREST, Scheme
from mortality_core._util.arrays import Bools
from tests.support.servers import Client, Server

_POLICIES = 4000
_AGES = (65, 70, 75, 80, 85, 90, 95)
_WITH_BANDS = ("book", "impaired", "largest tenth")
# Runs the command, and then prints its peak of memory.
_MEASURED_COMMAND = """
import atexit, sys
from benchmarks.common import peak_megabytes
from mortality_service.cli import main
atexit.register(lambda: print(peak_megabytes(), file=sys.stderr))
main()
"""


def _segments(book: pd.DataFrame) -> dict[str, Bools]:
    amounts = book["amount"]
    segments = {
        "book": amounts > 0,
        "impaired": book["health"] == "impaired",
        "largest tenth": amounts >= amounts.quantile(0.9),
        "smallest tenth": amounts <= amounts.quantile(0.1),
        "manual": book["trade"] == "manual",
        "managerial": book["trade"] == "managerial",
        "women": book["sex"] == "F",
        "80 and over": book["age"] >= 80,
    }
    return {name: chosen.to_numpy() for name, chosen in segments.items()}


def _errors(basis: mc.Basis, book: pd.DataFrame, truth: np.ndarray) -> dict[str, float]:
    values = mc.value_book(schemes.as_book(book), basis, DATE, INTEREST).policies()["value"].to_numpy()
    return {name: values[chosen].sum() / truth[chosen].sum() - 1 for name, chosen in _segments(book).items()}


def _relativities_covered(scheme: Scheme, model: mc.RatingFactors) -> pd.Series:
    """Return, by age, the share of the real factors' true relativities that lie within their intervals."""
    rows = model.relativities()
    rows = rows[rows["age"].isin(_AGES) & ~rows["factor"].isin(IDLE)]
    effects = schemes.HEALTH | schemes.TRADE
    of_levels = [
        effects[level] if level in effects else schemes.effect_of_amount(np.array(float(level)))
        for level in rows["level"]
    ]
    effect = pd.Series(of_levels, rows.index, dtype=float)
    is_base = rows["ratio_upper_95"] == 1
    effect -= effect.where(is_base).groupby(rows["factor"]).transform("max")
    truth = np.exp(scheme.log_relativity(effect.to_numpy(dtype=float), rows["age"].to_numpy() + 0.5))
    is_covered = (rows["ratio_lower_95"] <= truth) & (truth <= rows["ratio_upper_95"])
    return is_covered[~is_base].groupby(rows["age"]).mean()


def trial(scheme: Scheme, reference: mc.Basis, deaths: int, seed: int) -> dict[tuple[str, object], float]:
    """Return one scheme's errors on the factors and on the default own table, and which of its bands hold."""
    lives = scheme.lives(round(deaths * schemes.LIVES_A_DEATH), seed)
    records = mc.read_records(schemes.records_of(lives), keep="*")
    book = schemes.book_of(lives, _POLICIES)
    truth = scheme.true_values(book)
    model = mc.rating_factors(records, reference, by=FACTORS)
    scores: dict[tuple[str, object], float] = {("deaths", ""): lives["death"].notna().sum()}
    for title, basis in (("factors", model), ("own table", mc.own_table(records, reference))):
        scores |= {(title, name): error for name, error in _errors(basis, book, truth).items()}
    scores |= {("kept", name): name in model.factors for name in FACTORS}
    scores |= {("relativities", age): share for age, share in _relativities_covered(scheme, model).items()}
    for name in _WITH_BANDS:
        chosen = _segments(book)[name]
        paths = mc.value_book(schemes.as_book(book[chosen]), model, DATE, INTEREST).simulate()
        lower, upper = paths["mis-estimation"].quantile([0.025, 0.975])
        scores["band", name] = lower <= truth[chosen].sum() <= upper
    scores["warned", ""] = bool(model.warnings)
    return scores


def _trial_of(case: tuple[Scheme, int, int]) -> dict[tuple[str, object], float]:
    scheme, deaths, seed = case
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        return trial(scheme, schemes.reference(), deaths, seed)


def trials(deaths: int, repeats: int, strength: float = 1.0) -> pd.DataFrame:
    """Return the scores of so many schemes for each shape of fading."""
    cases = [
        (Scheme(fade, strength), deaths, deaths + 1000 * number + repeat)
        for number, fade in enumerate(FADES)
        for repeat in range(repeats)
    ]
    with ProcessPoolExecutor(sized(None, 1)) as pool:
        scores = pd.DataFrame(pool.map(_trial_of, cases))
    scores.columns = pd.MultiIndex.from_tuples(scores.columns)
    return scores.set_axis(pd.Index([scheme.fade for scheme, _, _ in cases])).astype(float)


def _root_mean_square(errors: pd.Series) -> str:
    return f"{np.sqrt((errors**2).mean()):.2%}"


def _print_errors(scores: pd.DataFrame) -> None:
    print(f"{len(scores)} schemes of {scores['deaths'].mean():,.0f} deaths.\n")
    header("segment", "mean error", "worst shape's mean", "root mean square", "within the target", "default own table")
    for name, errors in scores["factors"].items():
        by_shape = errors.groupby(level=0).mean()
        worst = by_shape[by_shape.abs().idxmax()]
        within = (errors.abs() <= (0.005 if name == "book" else 0.015)).mean()
        default = _root_mean_square(scores["own table", name])
        row([name, f"{errors.mean():+.2%}", f"{worst:+.2%}", _root_mean_square(errors), f"{within:.0%}", default])
    print()


def _print_bands(by_case: dict[str, pd.DataFrame]) -> None:
    header("schemes", "real kept", "an idle one kept", "relativities", "those at 95", *_WITH_BANDS, "warned")
    for case, scores in by_case.items():
        kept = scores["kept"]
        shares = [kept.drop(columns=list(IDLE)).mean(axis=None), kept[list(IDLE)].any(axis=1).mean()]
        shares += [scores["relativities"].mean(axis=None), scores["relativities", _AGES[-1]].mean()]
        shares += [*scores["band"].mean(), scores["warned"].mean()]
        row([case, *(f"{share:.1%}" for share in shares)])
    print()


def _as_a_command(folder: Path) -> tuple[float, float]:
    """Return the seconds and the megabytes of the command, from its start to the saved basis."""
    arguments = ["factors", "records.csv", "--basis", "reference.csv", "--by", *FACTORS, "--save", "basis.zip"]
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])}
    started = time.perf_counter()
    command = [sys.executable, "-c", _MEASURED_COMMAND, *arguments]
    finished = subprocess.run(command, capture_output=True, text=True, check=True, cwd=folder, env=environment)
    return time.perf_counter() - started, float(finished.stderr.splitlines()[-1])


def _as_a_job(folder: Path) -> tuple[float, float]:
    """Return the seconds of a Study on uploaded records, and the megabytes of the server's largest process."""
    with tempfile.TemporaryDirectory() as store, Server(store, workers=1) as server:
        person = Client(server.url)
        records = person.send("records", ("records.csv", (folder / "records.csv").read_bytes()), keep="*")
        standard = person.send("standards", ("reference.csv", schemes.reference_file()))
        started = time.perf_counter()
        inputs = {"records": records["id"], "standard": standard["id"], "rating": {"by": FACTORS}}
        study = person.submit(data="usa", model="lc-svd", **inputs)
        megabytes = 0.0
        while study["state"] in ("queued", "running") or not megabytes:
            for process in psutil.Process(server.process.pid).children(recursive=True):
                with suppress(OSError, AssertionError):  # It has just ended.
                    megabytes = max(megabytes, peak_megabytes(process.pid))
            time.sleep(0.2)
            study = person("GET", f"studies/{study['id']}")
        assert study["parts"]["factors"]["tables"], study
        return time.perf_counter() - started, megabytes


def _print_speed(count: int) -> None:
    header("records", "factors", "run as", "time", "peak memory")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        schemes.records_of(Scheme(next(iter(FADES))).lives(count, 0)).to_csv(folder / "records.csv", index=False)
        (folder / "reference.csv").write_bytes(schemes.reference_file())
        for title, measure in {"the command": _as_a_command, "a job": _as_a_job}.items():
            seconds, megabytes = np.median([measure(folder) for _ in range(sized(3, 1))], axis=0)
            row([f"{count:,}", len(FACTORS), title, duration(seconds), f"{megabytes:,.0f} MB"])


def main() -> None:
    large = trials(sized(30_000, 1500), sized(100, 1))
    _print_errors(large)
    by_case = {"30,000 deaths": large}
    if sized(True, False):
        by_case["500 deaths"] = trials(500, 40)
        by_case["500 deaths, no effects"] = trials(500, 20, strength=0)
        for scores in list(by_case.values())[1:]:
            _print_errors(scores)
    _print_bands(by_case)
    _print_speed(sized(1_000_000, 5000))
