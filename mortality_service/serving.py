"""Starting the web server: gunicorn, or waitress on Windows."""

import socket
import sys
from importlib import import_module
from typing import Any

from mortality_core.errors import MortalityError
from mortality_core.garbage import collector_paused

GUNICORN = {"threads": 8, "timeout": 120, "graceful_timeout": 5, "control_socket_disable": True}


def _application() -> Any:
    # By name, because the dashboard is built on this package and not the other way round.
    try:
        with collector_paused():
            return import_module("app").server
    except MortalityError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(4)  # gunicorn's code for an application that cannot load, which stops it from trying again


def run_server(host: str, port: int, workers: int) -> None:
    is_six = ":" in host
    address = f"[{host}]:{port}" if is_six else f"{host}:{port}"
    try:
        with socket.socket(socket.AF_INET6 if is_six else socket.AF_INET) as probe:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, sys.platform != "win32")
            probe.bind((host, port))
    except OSError as error:
        raise MortalityError(
            f"Cannot listen on {address}: {error.strerror}. Choose another --port or --host."
        ) from None
    print(f"Mortality Lab is starting at http://{address}/ (Ctrl-C stops it).", file=sys.stderr)
    if sys.platform == "win32":
        import_module("waitress").serve(_application(), listen=address, threads=GUNICORN["threads"])
        return
    from gunicorn.app.base import BaseApplication

    class Server(BaseApplication):
        def load_config(self) -> None:
            for name, value in (GUNICORN | {"bind": address, "workers": workers, "loglevel": "warning"}).items():
                self.cfg.set(name, value)

        def load(self) -> Any:
            return _application()

    Server().run()
