"""The data that R is given. `python -m tests.reference.r.inputs FOLDER` writes them."""

import hashlib
import json
import sys
from functools import cache
from pathlib import Path

import mortality_core as mc

REGIONS = ["Spain", "Andalucía", "Galicia", "Madrid"]
DATA = {
    "usa-sexes": lambda: mc.load("usa").select(ages=(60, 89), years=(1980, 2019)),
    "usa-pensioners": lambda: mc.load("usa").select(sex="male", ages=(60, 89), years=(1980, 2019)),
    "usa-males": lambda: mc.load("usa").select(sex="male", ages=(0, 99), years=(1950, 2019)),
    "usa-females": lambda: mc.load("usa").select(sex="female", ages=(20, 89), years=(1933, 2022)),
    "regions": lambda: mc.load("spain-simulated").select(sex="male", populations=REGIONS),
    "with-zeros": lambda: mc.load("spain-simulated").select(sex="male", populations=["La Rioja"]),
    "simulated": lambda: mc.simulate_data(1, range(1995, 2020), range(60, 80), lives=50_000, seed=1).data,
}


def as_csv(data):
    """Return only what was observed, as CSV. R derives rates and weights from counts itself."""
    table = data.to_frame()
    table["population"] = table["population"] + " " + table["sex"]
    table["width"] = table["age"].map(dict(zip(data.ages, data.widths, strict=True)))
    if data.deaths is None:
        table["lx"] = data.lx.ravel()
        observed = ["qx", "mx", "lx"]
    else:
        observed = ["deaths", "exposure"]
    columns = ["population", "year", "age", "width", *observed]
    return table[columns].to_csv(index=False, float_format="%.10g", lineterminator="\n").encode()


@cache
def figures(name):
    return json.loads(Path(__file__).with_name(f"{name}.json").read_text(encoding="utf-8"))


@cache
def checked_data(name, figures_name):
    """Return the named data, if they are still those from which R made these figures."""
    data = DATA[name]()
    if hashlib.md5(as_csv(data), usedforsecurity=False).hexdigest() != figures(figures_name)["inputs"][name]:
        raise AssertionError(
            f"The data '{name}' are not those from which R made {figures_name}.json. "
            "If the change is meant, remake the figures: see tests/reference/r/README.md."
        )
    return data


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    for name, make in DATA.items():
        (folder / f"{name}.csv").write_bytes(as_csv(make()))
