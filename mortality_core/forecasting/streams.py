"""The keys of random streams."""

import hashlib

from mortality_core.data.mortality_data import Population


def stream_of(population: Population) -> int:
    """The key of a population's own random streams: from its name and sex, the same in every process and data set."""
    digest = hashlib.sha256(f"{population.name}\n{population.sex}".encode(errors="replace")).digest()
    # NumPy splits a key into words of 32 bits. With the top bit set there are always two, so keys cannot run together.
    return int.from_bytes(digest[:8], "big") | 1 << 63
