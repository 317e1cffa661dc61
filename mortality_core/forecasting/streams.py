"""The keys of random streams."""

import hashlib

from mortality_core.data.mortality_data import Population


def stream_of(population: Population) -> int:
    """Return the key of a population's random streams. It comes from its name and sex, so it is the same everywhere."""
    digest = hashlib.sha256(f"{population.name}\n{population.sex}".encode(errors="replace")).digest()
    # NumPy splits a key into words of 32 bits. With the top bit set there are always two, so keys cannot run together.
    return int.from_bytes(digest[:8], "big") | 1 << 63
