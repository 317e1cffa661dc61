"""Time and memory for each cell as the data grow, memory of a large simulation, and the gain from two processes."""

import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np

import mortality_core as mc
from benchmarks.common import duration, header, peak_megabytes, row, sized, timed
from mortality_service.work.executors import local_pool

# Spain's 10,800 cells, then 10 and 100 times as many.
SIZES = sized(((6, 36, 50), (20, 55, 101), (200, 55, 101)), ((6, 36, 50),))
PATHS = sized(10_000, 100)
FAMILIES = (
    "multiplicative",
    "cfm",
    "joint-k",
    "acfm",
    "lc-poisson",
    "lc2-logit",
    "lc-svd",
    "lc-median",
    "p-common",
    "p-division",
    "m-simple",
    "li-lee-svd",
    "li-lee-poisson",
    "product-ratio",
    "cae",
    "rh",
    "m7",
    "plat",
)


def _data(populations: int, years: int, ages: int) -> mc.MortalityData:
    """Simulate a shared trend, and a tilt over age that wanders in each population, as real populations have."""
    plain = mc.simulate_data(populations, range(2020 - years, 2020), range(101 - ages, 101), lives=500_000).data
    deaths, exposure = plain.counts
    random = np.random.default_rng(0)
    tilt = random.normal(0, 0.04, (populations, years, 1)).cumsum(1) * np.linspace(-1, 1.5, ages)
    given = {"years": plain.years, "ages": plain.ages, "populations": plain.labels}
    return mc.from_arrays(**given, deaths=deaths * np.exp(tilt), exposure=exposure)  # type: ignore[arg-type]


def _fit(model: str) -> list[object]:
    """Return one model's row: its time and memory for a cell at each size, and the peak of memory."""
    times = []
    memories = []
    converged = True
    for populations, years, ages in SIZES:
        data = _data(populations, years, ages)
        mc.fit(model, data.take([0, 1]))
        seconds, fit = timed(partial(mc.fit, model, data), 1 if populations > 100 else 3)
        tracemalloc.start()
        mc.fit(model, data)
        times.append(f"{seconds / data.q.size * 1e6:.2f}")
        memories.append(f"{tracemalloc.get_traced_memory()[1] / data.q.size:.0f}")
        tracemalloc.stop()
        converged &= fit.converged
    return [
        f"`{model}`" if converged else f"`{model}` (did not converge)",
        " / ".join(times),
        " / ".join(memories),
        f"{peak_megabytes():.0f}",
    ]


def _simulate() -> str:
    forecast = mc.forecast("p-simple", mc.simulate_data(18, ages=range(101), lives=1e6).data, 50)
    seconds, count = timed(lambda: sum(q.size for *_, q in forecast.simulate(PATHS)))
    return (
        f"{PATHS:,} paths x 50 years x 101 ages x 18 populations ({count:,} rates): "
        f"{duration(seconds)}, peak {peak_megabytes():.0f} MB."
    )


def main() -> None:
    data = mc.load("spain-simulated").select(sex="male")
    models = sized(["acfm", "p-common", "lc2-logit", "m-double", "cfm", "auto"], ["cfm"])
    mc.backtest(models, data, mc.Fixed(10, 1))
    with local_pool(2) as pool:
        in_one, _ = timed(partial(mc.backtest, models, data, mc.ToEnd(8)), 3)
        in_two, _ = timed(partial(mc.backtest, models, data, mc.ToEnd(8), executor=pool), 3)
    header("model", "µs a cell at 1 / 10 / 100 times", "bytes a cell", "peak MB")
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        for model in sized(FAMILIES, FAMILIES[:1]):
            row(fresh.submit(_fit, model).result())
        print(f"\n{fresh.submit(_simulate).result()}")
    print(
        f"A contest of {len(models)} models on 22 folds: "
        f"{duration(in_one)} in one process, {duration(in_two)} in two, {in_one / in_two:.2f} times faster."
    )
