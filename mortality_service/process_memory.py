"""Memory settings for a long-lived web process."""

import ctypes
import gc
import platform
import sys

# glibc's numbers for the settings of mallopt.
_TRIM_THRESHOLD = -1
_TOP_PAD = -2
_MMAP_THRESHOLD = -3


def tune_memory() -> None:
    """Tune the garbage collector and the allocator. Call it once everything is imported."""
    # The imported objects last for ever, and a full collection over them stalls a request.
    gc.freeze()
    if sys.platform == "linux" and platform.libc_ver()[0] == "glibc":
        # Otherwise each large temporary array is handed back to the kernel, and a third of a simulation is page faults.
        for setting, megabytes in ((_TRIM_THRESHOLD, 64), (_TOP_PAD, 16), (_MMAP_THRESHOLD, 32)):
            ctypes.CDLL(None).mallopt(setting, megabytes * 2**20)
