"""Everything around the library: settings, store, jobs, HTTP and the command line. No Python name in here is public."""

import os

# Before NumPy loads: the work is spread over threads and processes, and BLAS threads would fight them.
for _variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(_variable, "1")
