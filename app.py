"""The dashboard, put together.

`server` is the WSGI application: `app:server` in a checkout, and `mortality_dashboard.app:server` once installed.
"""

import mortality_service  # noqa: F401  (first, because it limits BLAS threads before NumPy loads)

# isort: split
from dash import Dash

from callbacks.frame import prepare_first_page, prepare_slow_pages
from callbacks.pages import navigation
from callbacks.wiring import wire
from layouts.shell import ASSETS, INDEX_PAGE, shell
from mortality_service.web.server import create_server, start_lab

lab = start_lab(prepare_first_page, prepare_slow_pages)
server = create_server(lab)
dashboard = Dash(
    __name__,
    server=server,  # type: ignore[arg-type]  # Dash's annotation leaves out Flask
    title="Mortality Lab",
    update_title="",
    index_string=INDEX_PAGE,
    assets_folder=str(ASSETS),
    requests_pathname_prefix=f"{lab.settings.prefix}/",
    routes_pathname_prefix="/",
    suppress_callback_exceptions=True,
)
dashboard.layout = shell(*navigation())
wire(dashboard)
server.config["INLINE_SCRIPTS"] = dashboard.csp_hashes()
