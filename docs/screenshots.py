"""Retakes the manual's pictures: python -m docs.screenshots. With a folder, all pages in all themes and sizes."""

import sys
import tempfile
from itertools import product
from pathlib import Path

import pandas as pd
from playwright.sync_api import expect

import mortality_core as mc
from callbacks.pages import ALL_PAGES
from mortality_core.reporting.pages import PAGES
from tests.support.dashboard import Dashboard, chromium
from tests.support.known_table import cryptic
from tests.support.servers import Server


def payroll() -> tuple[str, bytes]:
    """Return a simulated book as a payroll has it: with its own headers, monthly amounts and a further sum of money."""
    book = mc.simulate_book(200).to_frame()
    monthly = (book["annual_amount"] / 12).round(2)
    columns = {
        "Member no": book["id"],
        "Sex": book["sex"],
        "Born": book["birth_date"],
        "Payment amount": monthly,
        "Increase": (100 * book["indexation"]).round(1),
        "Transfer value": (monthly * 150 + book.index * 97).round(2),
    }
    return "payroll.csv", pd.DataFrame(columns).to_csv(index=False).encode()


def main(review: Path | None) -> None:
    images = review or Path(__file__).with_name("images")
    looks = list(product(("light", "dark"), ((1280, 720), (1024, 768), (1920, 1080))))
    with tempfile.TemporaryDirectory() as folder, Server(folder, workers=1) as server, chromium() as browser:
        for theme, size in looks if review else looks[:1]:
            lab = Dashboard(browser, server.url, size, color_scheme=theme)
            for page in list(ALL_PAGES) if review else [name for name in PAGES if name != "pension"]:
                path = images / (f"{page}-{theme}-{size[0]}.png" if review else f"{page}.png")
                lab.open(page)
                if page == "compare":
                    lab.press("Pin the present forecast").type("Long-term improvement, % a year", 1)
                lab.page.wait_for_load_state("networkidle")
                # Drop-down lists and sliders are drawn after their captions.
                expect(lab.page.locator(".field > label:last-child, .field > label + .row")).to_have_count(0)
                lab.page.screenshot(path=path)
        lab = Dashboard(browser, server.url, (1280, 1000))
        lab.open().upload(("extract.csv", cryptic(range(2010, 2016))))
        lab.page.screenshot(path=images / "grid.png")
        lab = Dashboard(browser, server.url, (1280, 900))
        lab.open("studies").upload(payroll(), button="Book…")
        lab.page.screenshot(path=images / "review.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else None)
