"""The tidy CSV that a user can fill in."""

import math


def template_csv() -> str:
    """Return made-up rates that read and fit as they are. The columns `sex` and `lx` are optional."""
    rows = ["population,sex,year,age,qx,lx"]
    for name, level in (("Example North", 1.0), ("Example South", 1.15)):
        for year in range(2015, 2021):
            alive = 100_000.0
            for age in range(60, 70):
                noise = 0.02 * math.sin(year * age * level)
                q = 0.008 * level * math.exp(0.09 * (age - 60) - 0.02 * (year - 2015) + noise)
                rows.append(f"{name},male,{year},{age},{q:.6f},{alive:.0f}")
                alive *= 1 - q
    return "\n".join(rows) + "\n"
