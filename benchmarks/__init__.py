"""Measurements, run from the checkout: python -m benchmarks [speed|growth|reading|browser|load|accuracy|contest]."""

import mortality_service  # noqa: F401  (it limits BLAS to one thread, for both sides of every comparison)
