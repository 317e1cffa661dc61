"""One life in several rows: its time counts once, it dies once, and the amounts that it holds at one time add up.

Spells have life, entry, exit and died, are sorted by life and entry, and have an infinite exit while they are open.
"""

import numpy as np
import pandas as pd


def without_overlap(spells: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Trim each spell to start where the earlier ones with its keys end, and to stop at the life's first death."""
    life = spells["life"]
    groups = [spells[key] for key in keys]
    death = spells["exit"].where(spells["died"]).groupby(life).transform("min").fillna(np.inf)
    is_the_death = spells["died"] & (spells["exit"] == death)
    is_the_death &= is_the_death.groupby(life).cumsum() == 1
    exit_ = np.minimum(spells["exit"], death)
    covered_until = exit_.groupby(groups).cummax().groupby(groups).shift().fillna(-np.inf)
    entry = np.minimum(np.maximum(spells["entry"], covered_until), exit_)
    return spells.assign(entry=entry, exit=exit_, died=is_the_death)


def _total_amounts(spells: pd.DataFrame) -> pd.DataFrame:
    """Return life, day, total and until: the total amount that each life holds from one change to the next.

    An amount that overlaps itself is a repeated row, and counts once.
    """
    held = without_overlap(spells, ["life", "amount"])
    held = held[held["entry"] < held["exit"]]
    rises = pd.DataFrame({"life": held["life"], "day": held["entry"], "change": held["amount"]})
    falls = pd.DataFrame({"life": held["life"], "day": held["exit"], "change": -held["amount"]})
    changes = pd.concat([rises, falls]).groupby(["life", "day"])["change"].sum()
    totals = changes.groupby("life").cumsum().rename("total").reset_index()
    totals["until"] = totals.groupby("life")["day"].shift(-1)
    return totals.dropna()


def with_amounts_added(spells: pd.DataFrame, trimmed: pd.DataFrame) -> pd.DataFrame:
    """Cut the trimmed spells wherever the life's total amount changes. Each piece keeps its spell's label."""
    pieces = trimmed.reset_index(names="label").merge(_total_amounts(spells), on="life").set_index("label")
    pieces = pieces[(pieces["day"] < pieces["exit"]) & (pieces["until"] > pieces["entry"])]
    pieces = pieces[pieces["entry"] < pieces["exit"]]
    entry = np.maximum(pieces["entry"], pieces["day"])
    exit_ = np.minimum(pieces["exit"], pieces["until"])
    death = pieces["life"].map(trimmed[trimmed["died"]].set_index("life")["exit"])
    pieces = pieces.assign(entry=entry, exit=exit_, amount=pieces["total"].clip(lower=0), died=exit_ == death)
    # Spells with no time left stay as they are, but a death that a piece ends in is not repeated.
    empty = trimmed.drop(pieces.index.unique())
    empty = empty.assign(died=empty["died"] & ~empty["life"].isin(pieces["life"][pieces["died"]]))
    return pd.concat([pieces[trimmed.columns], empty])
