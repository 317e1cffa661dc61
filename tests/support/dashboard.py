"""The dashboard as a person uses it: by labels, roles and visible words."""

import re
import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.support.servers import program

expect.set_options(timeout=60_000)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        # The headless shell is the same engine, and does not draw a browser's toolbars for each visitor.
        executable = shutil.which("chromium-headless-shell") or program("chromium")
        browser = playwright.chromium.launch(executable_path=executable, args=["--disable-gpu"])
        yield browser
        browser.close()


def _is_a_redraw(response):
    return (
        "_dash-update-component" in response.url and "refresh.data" in response.request.post_data_json["changedPropIds"]
    )


def _as_chosen(file):
    if not isinstance(file, tuple):
        return file
    name, content = file
    return {"name": name, "mimeType": "text/plain", "buffer": content}


class Dashboard:
    """A fresh browser. `problems` collects console messages, script errors and requests to other hosts."""

    def __init__(self, browser, url, size=(1280, 720), **options):
        self.url = url
        self.problems = []
        self.context = browser.new_context(viewport={"width": size[0], "height": size[1]}, **options)
        self.page = page = self.context.new_page()
        page.set_default_timeout(60_000)
        local = (re.match(r"http://[^/]+", url)[0] + "/", "blob:", "data:", "file:")
        page.on("console", lambda message: self.problems.append(message.text))
        page.on("pageerror", lambda error: self.problems.append(str(error)))
        page.on("request", lambda request: request.url.startswith(local) or self.problems.append(request.url))
        page.on("dialog", lambda dialog: dialog.accept())
        self.main = page.locator("main")

    def settled(self):
        self.page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done, 80)))")
        self.page.wait_for_selector('main[aria-busy="false"]:not(:has([aria-busy]))')
        return self

    def open(self, path=""):
        self.page.goto(path if path.startswith("http") else f"{self.url}/{path}")
        return self.settled()

    @contextmanager
    def _changing(self):
        before = self.page.url
        yield
        expect(self.page).not_to_have_url(before)
        self.settled()

    def go(self, name):
        self.page.get_by_role("navigation").get_by_role("link", name=name, exact=True).click()
        expect(self.main.locator("h1")).to_contain_text(name)
        return self.settled()

    def field(self, label):
        return self.page.locator(".field", has=self.page.locator("label").get_by_text(label, exact=True)).first

    def pick(self, label, *options):
        """Pick options in a drop-down list. In a multiple one, these become the only choices."""
        field = self.field(label)
        field.get_by_role("button").first.click()
        menu = self.page.locator(".dash-dropdown-content")
        menu.wait_for()
        if menu.get_by_text("Deselect All").count() and menu.locator("input:checked").count():
            menu.get_by_text("Deselect All").click()
        for option in options:
            if menu.locator("input[type=search]").count():
                menu.locator("input[type=search]").fill(option)
            menu.get_by_text(option, exact=True).first.click()
        self.page.keyboard.press("Escape")

    def choose(self, label, *options):
        with self._changing():
            self.pick(label, *options)
        return self

    def type(self, label, text, position=0):
        with self._changing():
            box = self.field(label).locator("input:visible").nth(position)
            box.fill(str(text))
            box.press("Tab")
        return self

    def tick(self, label):
        with self._changing():
            self.page.get_by_text(label, exact=True).click()
        return self

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def press(self, name):
        with self._changing():
            self.button(name).click()
        return self

    def offer(self, *files, button="Upload files…"):
        """Choose files to upload, given as paths or as (name, content) pairs."""
        with self.page.expect_file_chooser() as chooser:
            self.button(button).click()
        chooser.value.set_files([_as_chosen(file) for file in files])

    def upload(self, *files, **options):
        with self._changing():
            self.offer(*files, **options)
        return self

    def mark(self, cells, role="Mark as values", values=None, sex=None):
        """Mark cells on the grid of an upload. `cells` is typed, unless it is None."""
        if cells:
            self.page.get_by_label("Cells", exact=True).fill(cells)
        for label, choice in {"Values are": values, "Sex": sex}.items():
            if choice:
                self.page.locator(".tools").get_by_label(label, exact=True).select_option(label=choice)
        self.button(role).click()
        return self.settled()

    def download(self, button):
        with self.page.expect_download() as started:
            (self.button(button) if isinstance(button, str) else button).click()
        return started.value.path().read_bytes()

    def share(self):
        # The page redraws after the action, and a server that stopped before that would leave an error behind.
        with self.page.expect_response(_is_a_redraw):
            self.button("Share").click()
        link = self.page.get_by_label("Link", exact=True).input_value()
        self.button("Close").click()
        return link

    def card(self, name):
        return self.page.locator(f'[data-card="{name}"]')

    def rows(self, name):
        """Return a table's rows as dicts by heading."""
        head, *body = (
            self.card(name)
            .locator("tr")
            .evaluate_all("(rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent))")
        )
        return [dict(zip(head, row, strict=True)) for row in body]

    def traces(self, name):
        """Return a figure's traces, once it is really drawn."""
        expect(
            self.card(name).locator(".main-svg :is(path.js-line, path.point, .bars path, path.js-fill, image)").first
        ).to_be_attached()
        return self.card(name).get_by_role("img").first.evaluate("(figure) => figure.data")

    def finding(self, code):
        """Return the notice of the finding that has this code."""
        return self.main.locator(f'.notice[data-code="{code}"]')

    def warns(self, code):
        expect(self.finding(code)).to_be_visible()
        return self

    def says(self, text):
        expect(self.page.locator("body")).to_contain_text(text)
        return self
