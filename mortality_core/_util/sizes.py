"""How much memory a result holds, with everything that it refers to."""

import gc
import sys
from types import CodeType, FunctionType, ModuleType
from typing import NamedTuple

import numpy as np
import pandas as pd


class Block(NamedTuple):
    """An array or a table, which several results may share. `identity` is its `id`."""

    identity: int
    size: int


class Footprint(NamedTuple):
    """A result's arrays and tables, and the bytes of all its other objects together."""

    blocks: frozenset[Block] = frozenset()
    other_bytes: int = 0

    @property
    def size(self) -> int:
        """The bytes that the result holds in all."""
        return sum(block.size for block in self.blocks) + self.other_bytes


def footprint_of(result: object) -> Footprint:
    """Return what the result holds now, its cached properties and its closures included, but not code."""
    blocks = set()
    other_bytes = 0
    seen: dict[int, object] = {}
    waiting = [result]
    while waiting:
        item = waiting.pop()
        if id(item) in seen or isinstance(item, type | ModuleType | CodeType):
            continue
        seen[id(item)] = item
        if isinstance(item, np.ndarray):
            if isinstance(item.base, np.ndarray):
                # A view keeps the whole of its array alive.
                waiting.append(item.base)
            else:
                blocks.add(Block(id(item), item.nbytes))
        elif isinstance(item, pd.DataFrame | pd.Series):
            blocks.add(Block(id(item), int(np.sum(item.memory_usage(deep=True)))))
        elif isinstance(item, FunctionType):
            waiting += item.__closure__ or ()
        else:
            other_bytes += sys.getsizeof(item)
            waiting += gc.get_referents(item)
    return Footprint(frozenset(blocks), other_bytes)
