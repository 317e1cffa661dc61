"""Uploads as a person makes them, without a browser."""

import io
import json

from callbacks.actions import ACTIONS
from callbacks.frame import content_of
from callbacks.pages import visit_at
from callbacks.press import Press
from callbacks.routes import routes
from layouts.ids import html_id
from mortality_core.inputs.kinds import ATTEMPT, KINDS
from mortality_core.inputs.review import Review
from mortality_service import schema
from mortality_service.lab import Lab
from mortality_service.settings import Settings
from mortality_service.uploads import Uploads
from mortality_service.web.identity import current_owner
from mortality_service.web.server import create_server
from tests.dashboard.looking import buttons_in, components_in


class User:
    """One person at the API and at the dashboard of a server in this process."""

    def __init__(self, folder):
        self.lab = Lab(Settings(data_dir=folder, database_url="", quick_seconds=1000))
        server = create_server(self.lab)
        server.register_blueprint(routes)
        self.client = server.test_client()
        self.client.environ_base["HTTP_X_MORTALITY_KEY"] = "a key that is long enough"
        with self.client:
            self.client.get("/api/v1/studies")
            self.uploads = Uploads(self.lab.store, current_owner())
        self.address = {"pathname": "/", "search": ""}

    def post(self, path, file, **answers):
        name, content = file
        return self.client.post(path, data={"files": (io.BytesIO(content), name), "answers": json.dumps(answers)})

    def upload(self, kind, file):
        """Send a file from the dashboard, and go where the server says."""
        reply = self.post(f"/upload/{kind}", file).json
        page, _ = reply.pop("page"), reply.pop("stays")
        ((key, file_id),) = reply.items()
        self.address = {"pathname": f"/{page}", "search": f"?{key}={file_id}"}

    def visit(self):
        return visit_at(self.lab, self.uploads.owner, self.address["pathname"], self.address["search"])

    def cards(self):
        return content_of(self.visit()).cards

    def form(self):
        controls = [props for props in components_in(self.cards()) if isinstance(props.get("id"), dict)]
        return {props["id"]["answer"]: props["value"] for props in controls}

    def press(self, caption, **answers):
        button = buttons_in(self.cards())[caption]
        return self.act(button["data-action"], button["data-target"], self.form() | answers)

    def act(self, action, target="", answers=None):
        """Press a button by its action, and return the message."""
        press = Press(self.visit(), target, answers or {}, "http://localhost/")
        message = ACTIONS[action](press)
        self.address.update(press.changes.get("address", {}))
        return message

    def kinds_stored(self):
        return sorted(row.kind for row in self.lab.store.database.rows(schema.files.select()))

    def file(self):
        """Return the attempt that the address names, or else the stored input."""
        query = self.visit().query
        key = "upload" if "upload" in query else next(name for name in KINDS if name in query)
        return self.lab.store.file(query[key][0], self.uploads.owner, ATTEMPT, *KINDS)

    def review(self):
        return Review.of_details(self.file().details)

    def fields(self):
        """Return the props of each control of the form, by its label."""
        every = list(components_in(self.cards()))
        controls = {html_id(props["id"]): props for props in every if isinstance(props.get("id"), dict)}
        return {props["children"]: controls[props["htmlFor"]] for props in every if "htmlFor" in props}

    def change(self, values, button="Confirm"):
        """Set controls by their labels, to values that they offer, and press a button."""
        fields = self.fields()
        for label, value in values.items():
            offered = [option["value"] for option in fields[label].get("options", ())]
            assert not offered or set(value if isinstance(value, list) else [value]) <= set(offered)
        self.press(button, **{fields[label]["id"]["answer"]: value for label, value in values.items()})
