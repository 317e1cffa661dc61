"""The measurements behind the manual's figures. `__main__.py` names them, and runs them from the checkout."""

import mortality_service  # noqa: F401  (it limits BLAS to one thread, for both sides of every comparison)
