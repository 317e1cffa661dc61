"""One life in several rows: its time counts once, it dies once, and the amounts that it holds at one time add up.

Spells have life, entry, exit and died, are sorted by life and entry, and have an infinite exit while they are open.
"""

import numpy as np
import pandas as pd


def without_overlap(spells: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Each spell starts where the earlier ones with its keys end, and none outlasts the life's first death."""
    life, groups = spells["life"], [spells[key] for key in keys]
    death = spells["exit"].where(spells["died"]).groupby(life).transform("min").fillna(np.inf)
    is_the_death = spells["died"] & (spells["exit"] == death)
    is_the_death &= is_the_death.groupby(life).cumsum() == 1
    exit_ = np.minimum(spells["exit"], death)
    covered = exit_.groupby(groups).cummax().groupby(groups).shift().fillna(-np.inf)
    return spells.assign(entry=np.minimum(np.maximum(spells["entry"], covered), exit_), exit=exit_, died=is_the_death)


def with_amounts_added(spells: pd.DataFrame, once: pd.DataFrame) -> pd.DataFrame:
    """The spells of `once`, cut wherever the life's total amount changes. Each piece keeps its spell's label.

    An amount that overlaps itself is a repeated row, and counts once.
    """
    held = without_overlap(spells, ["life", "amount"])
    held = held[held["entry"] < held["exit"]]
    changes = pd.concat(
        pd.DataFrame({"life": held["life"], "day": held[end], "change": sign * held["amount"]})
        for end, sign in (("entry", 1), ("exit", -1))
    )
    steps = changes.groupby(["life", "day"])["change"].sum().groupby("life").cumsum().rename("total").reset_index()
    steps["until"] = steps.groupby("life")["day"].shift(-1)
    pieces = once.reset_index(names="label").merge(steps.dropna(), on="life").set_index("label")
    pieces = pieces[(pieces["day"] < pieces["exit"]) & (pieces["until"] > pieces["entry"])]
    pieces = pieces[pieces["entry"] < pieces["exit"]]
    entry, exit_ = np.maximum(pieces["entry"], pieces["day"]), np.minimum(pieces["exit"], pieces["until"])
    death = pieces["life"].map(once[once["died"]].set_index("life")["exit"])
    pieces = pieces.assign(entry=entry, exit=exit_, amount=pieces["total"].clip(lower=0), died=exit_ == death)
    # Spells with no time left stay as they are, but a death that a piece now ends in is not repeated.
    rest = once.drop(pieces.index.unique())
    rest = rest.assign(died=rest["died"] & ~rest["life"].isin(pieces["life"][pieces["died"]]))
    return pd.concat([pieces[once.columns], rest])
