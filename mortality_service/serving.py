"""Starting the web server: gunicorn, or waitress on Windows."""

import socket
import sys
from contextlib import suppress
from importlib import import_module
from typing import Any

from mortality_core._util.errors import MortalityError
from mortality_core._util.garbage_collector import collector_paused
from mortality_core.data.bundled import CHECKOUT, IS_CHECKOUT
from mortality_service.logs import logger

ON_WINDOWS = sys.platform == "win32"
# Most only wait for a work process. One person may hold 24 of them.
_THREADS = 64
# A browser keeps six connections open, so waitress's own limit of 100 is full at 17 people. Windows allows 512.
_WAITRESS_CONNECTIONS = 500


def _after_last_worker(arbiter: Any) -> None:
    """Leave the store whole. A worker that is still busy at a stop is killed, and cannot do this itself."""
    from mortality_service.database import leave_whole
    from mortality_service.settings import read_settings

    with suppress(MortalityError):  # The workers have reported bad settings.
        leave_whole(read_settings().database)


GUNICORN = {
    "threads": _THREADS,
    "timeout": 120,
    "graceful_timeout": 5,
    "control_socket_disable": True,
    "on_exit": _after_last_worker,
}


def _application() -> Any:
    # By name, because the dashboard is built on this package and not the other way round.
    if IS_CHECKOUT:
        # First, since the current folder or the environment may hold another project's app, layouts and callbacks.
        sys.path.insert(0, str(CHECKOUT))
        module = "app"
    else:
        module = "mortality_dashboard.app"
    try:
        with collector_paused():
            return import_module(module).server
    except MortalityError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(4)  # gunicorn's code for an application that cannot load, which stops it from trying again


def run_server(host: str, port: int, workers: int) -> None:
    if ":" in host:
        family = socket.AF_INET6
        address = f"[{host}]:{port}"
    else:
        family = socket.AF_INET
        address = f"{host}:{port}"
    try:
        with socket.socket(family) as probe:
            # On Windows this option would let the probe share a port that is in use.
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, not ON_WINDOWS)
            probe.bind((host, port))
    except OSError as error:
        raise MortalityError(
            f"Cannot listen on {address}: {error.strerror}. Choose another --port or --host."
        ) from None
    print(f"Mortality Lab is starting at http://{address}/ (Ctrl-C stops it).", file=sys.stderr)
    if ON_WINDOWS:
        _run_waitress(address, workers)
    else:
        _run_gunicorn(address, workers)


def _run_waitress(address: str, workers: int) -> None:
    import waitress

    # Waitress gives the root logger a handler, which would print each of our lines a second time.
    logger.propagate = False
    threads = _THREADS * workers
    if workers > 1:
        print(
            f"On Windows there is one web process: --workers {workers} gives it {threads} threads instead. "
            "Jobs still use several cores.",
            file=sys.stderr,
        )
    # The application reads X-Forwarded-* itself, as under gunicorn. With `trusted_proxy`, waitress would know only one
    # address, and could replace the peer's, by which a sign-on proxy is trusted.
    waitress.serve(
        _application(),
        listen=address,
        threads=threads,
        connection_limit=_WAITRESS_CONNECTIONS,
        clear_untrusted_proxy_headers=False,
    )


def _run_gunicorn(address: str, workers: int) -> None:
    from gunicorn.app.base import BaseApplication

    class Server(BaseApplication):
        def load_config(self) -> None:
            options = GUNICORN | {"bind": address, "workers": workers, "loglevel": "warning"}
            for name, value in options.items():
                self.cfg.set(name, value)

        def load(self) -> Any:
            return _application()

    Server().run()
