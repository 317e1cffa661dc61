"""Retakes the manual's pictures: python -m docs.screenshots. With a folder, all pages in all themes and sizes."""

import sys
import tempfile
from itertools import product
from pathlib import Path

from callbacks.pages import ALL_PAGES
from mortality_core.reporting.pages import PAGES
from tests.support.dashboard import Dashboard, chromium
from tests.support.known_table import cryptic
from tests.support.servers import Server


def main(review: Path | None) -> None:
    looks = list(product(("light", "dark"), ((1280, 720), (1024, 768), (1920, 1080))))
    with tempfile.TemporaryDirectory() as folder, Server(folder, workers=1) as server, chromium() as browser:
        for theme, size in looks if review else looks[:1]:
            lab = Dashboard(browser, server.url, size, color_scheme=theme)
            for page in list(ALL_PAGES) if review else [name for name in PAGES if name != "pension"]:
                path = (
                    review / f"{page}-{theme}-{size[0]}.png"
                    if review
                    else Path(__file__).with_name("images") / f"{page}.png"
                )
                lab.open(page)
                if page == "compare":
                    lab.press("Pin the present forecast").type("Long-term improvement, % a year", 1)
                lab.page.wait_for_load_state("networkidle")
                lab.page.screenshot(path=path)
        lab = Dashboard(browser, server.url, (1280, 1000))
        lab.open().upload(("extract.csv", cryptic(range(2010, 2016))))
        lab.page.screenshot(path=(review or Path(__file__).with_name("images")) / "grid.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else None)
