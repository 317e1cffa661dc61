"""The maintainers' commands still work. No time is judged here."""

import shutil
import sys

import pytest

from tests.support.servers import BIN, ROOT, program, run
from tests.support.shared import shared


@pytest.mark.parametrize(
    ("name", "needs", "row"),
    [
        ("speed", lambda: shared("data"), "| `m7`, ages 55-89 |"),
        ("growth", lambda: None, "| `multiplicative` |"),
        ("reading", lambda: None, "| 20,000 |"),
        ("exposure", lambda: None, "| `pyears` |"),
        ("pensions", lambda: None, "| Mortality Lab | 100 |"),
        ("year_end", lambda: None, "| auto | both |"),
        ("portfolios", lambda: None, " | 7 | "),
        ("factors", lambda: None, "| 5,000 | 5 |"),
        ("browser", lambda: program("chromium") and shared("data"), "| another model, Fit page |"),
        ("load", lambda: program("chromium"), " | 0 | "),
        ("sweep", lambda: shared("data"), "| `m-one` | 3 | 0 |"),
        ("long_range", lambda: shared("data"), "| `auto`, origin 1999 | 1 |"),
        ("calibration", lambda: shared("data"), "| 11-20 |"),
        ("contest", lambda: shared("data"), "| `additive` |"),
    ],
)
def test_a_benchmark_prints_its_table(name, needs, row):
    needs()
    if name in ("speed", "growth", "exposure", "pensions", "factors") and sys.platform != "linux":
        pytest.skip("needs /proc for the peak of memory")
    assert row in run(sys.executable, "-m", "benchmarks", "--trial", name, cwd=ROOT)


def test_the_screenshot_script_makes_every_picture_of_the_manual(clone):
    program("chromium")
    images = clone / "docs/images"
    shutil.rmtree(images)
    images.mkdir()
    run(sys.executable, "-m", "docs.screenshots", cwd=clone)
    assert {path.name for path in images.iterdir()} == {path.name for path in (ROOT / "docs/images").iterdir()}


def test_the_lock_files_are_current(clone):
    run(program("make"), "lock", f"BIN={BIN}", cwd=clone)
    assert run("git", "diff", cwd=clone) == ""
