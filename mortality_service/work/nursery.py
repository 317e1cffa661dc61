"""A process that forks work processes, so that they start in milliseconds and share the memory of the imports.

The web process cannot fork them itself, since a fork is safe only while there is one thread and no open store.
multiprocessing's own fork server would import everything a second time, and run the operator's script again.
"""

import os
import signal
import socket
import stat
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

from mortality_service.work.inside import serve

_FORK = b"+"
_WARM_UP = b"w"


class Nursery:
    """The web process's end of it."""

    def __init__(self, line: socket.socket) -> None:
        self._line = line

    def new_process(self) -> socket.socket:
        """Return the line to a new work process. Raise `OSError` if the nursery is gone."""
        ours, theirs = socket.socketpair()
        with theirs:
            socket.send_fds(self._line, [_FORK], [theirs.fileno()])
        return ours

    def warm_up(self) -> None:
        """Have it run its warm-up, for all later processes. It forks none meanwhile."""
        with suppress(OSError):
            self._line.send(_WARM_UP)


def start_nursery(warm_up: Callable[[], None]) -> Nursery | None:
    """Fork the nursery, if that is safe here."""
    if sys.platform != "linux" or not hasattr(os, "fork") or threading.active_count() > 1:
        return None
    ours, theirs = socket.socketpair()
    if os.fork() == 0:
        try:
            _leave_the_web_server(theirs)
            _fork_on_request(theirs, warm_up)
        finally:
            os._exit(1)
    theirs.close()
    return Nursery(ours)


def _leave_the_web_server(line: socket.socket) -> None:
    """Give up the web server's signals and its sockets, so that its port is free as soon as it stops."""
    signal.set_wakeup_fd(-1)
    for number in (signal.SIGTERM, signal.SIGQUIT, signal.SIGABRT, signal.SIGUSR1, signal.SIGWINCH):
        signal.signal(number, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    nothing = os.open(os.devnull, os.O_RDWR)
    for descriptor in map(int, os.listdir("/proc/self/fd")):
        with suppress(OSError):  # That of the listing itself is closed by now.
            if descriptor > 2 and descriptor != line.fileno() and stat.S_ISSOCK(os.fstat(descriptor).st_mode):
                os.dup2(nothing, descriptor)


def _fork_on_request(line: socket.socket, warm_up: Callable[[], None]) -> NoReturn:
    # So the kernel clears away the processes that have ended.
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while True:
        request, descriptors, _, _ = socket.recv_fds(line, 1, 1)
        if request == _WARM_UP:
            warm_up()
            continue
        if not descriptors:
            os._exit(0)
        with socket.socket(fileno=descriptors[0]) as to_the_web:
            if os.fork() == 0:
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                line.close()
                serve(to_the_web.makefile("rb"), to_the_web.makefile("wb"))
