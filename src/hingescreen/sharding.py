"""How work is cut into jobs. No result depends on it."""

import math
import zlib
from typing import NamedTuple

MOST_SHARDS = 1000


class Shard(NamedTuple):
    number: int
    """From 0."""
    total: int


def shards_for(seconds: float) -> int:
    """How many jobs to make of some work: enough to fill cores, few enough to start cheaply."""
    return 1 if seconds < 4 else min(2 * math.ceil(0.6 * math.sqrt(seconds)), MOST_SHARDS)


def light_shards(n_shards: int) -> int:
    """Fewer jobs, for the stages that are far cheaper than reading the files."""
    return math.ceil(n_shards / 6)


def shard_of(entry: str, n_shards: int) -> int:
    return zlib.crc32(entry.encode()) % n_shards
