"""Links, behind nginx with a path prefix."""

from pathlib import Path

from playwright.sync_api import expect

from mortality_service.backup import restore
from mortality_service.database import Database
from tests.support.servers import Client, Server, nginx
from tests.support.tables import tidy_csv


def test_a_link_outlives_the_server_and_a_stranger_gets_nothing_else(visitor, tmp_path):
    with Server(tmp_path, prefix="/mortality") as server, nginx(server) as url:
        owner = visitor(url).open().upload(("own.csv", tidy_csv())).go("Validation").choose("Measure", "MAPE")
        league, address, link = owner.rows("league"), owner.page.url, owner.share()
        assert link.startswith(f"{url}/s/") and len(link) == len(url) + 19
        server.restart()

        colleague = visitor(url).open(link).says("These are its stored numbers.")
        assert colleague.rows("league") == league and colleague.traces("by-age")
        assert colleague.choose("Scheme", "Rolling window").says("this is a new study").rows("league") != league
        assert colleague.share() != link and colleague.open(link).rows("league") == league

        stranger = visitor(url).open(address).says("no such upload among yours")
        expect(stranger.page.locator("[data-card]")).to_have_count(0)
        assert "own.csv" not in stranger.go("My studies").main.inner_text()

        owner.go("My studies").page.get_by_label("Name", exact=True).fill("Pensioners <2026>")
        owner.button("Rename").click()
        owner.says("new name").button("Close").click()
        colleague.open(link).says("Pensioners <2026>")
        owner.button("Delete").first.click()
        owner.says("None yet. On a page")
        assert stranger.context.request.get(link).status == 404


def test_a_link_of_the_first_format_and_one_from_the_api_show_their_stored_numbers(visitor, tmp_path):
    restore(Database(f"sqlite:///{tmp_path}/store/mortality.db"), Path(__file__).parents[1] / "formats/1/backup.db")
    with Server(tmp_path, workers=1) as server:
        lab = visitor(server.url).open("s/first-format").says("Best on MAPE of q")
        for page in ("Fit", "Forecast", "Validation", "Map", "Tables"):
            lab.go(page).says("with version 1.0.0. These are its stored numbers.")
        lab.go("Summary").says("This page was not stored with it").press("Pin to compare").says("What the change does")
        lab.says("Version of Mortality Lab")
        person = Client(server.url)
        study = person.submit(data="usa", model="weighted:cfm+lc-svd", selection={"years": [1990, 2019]})
        lab.open(person("PATCH", f"studies/{study['id']}", json={"shared": True})["link"][1:]).says(
            "These are its stored numbers."
        )
        lab.go("Forecast").says("These are its stored numbers.").go("Validation").says(
            "This page was not stored with it"
        )
