"""Random numbers that belong to one worker, so that its moves depend on its seed alone."""

import numpy as np

from stationlang.dispatch.search.jit import inline
from stationlang.dispatch.search.tables import State


@inline
def chance(state: State) -> float:
    """From 0 up to 1, by Marsaglia's xorshift."""
    bits = state.dice[0]
    bits ^= bits << np.uint64(13)
    bits ^= bits >> np.uint64(7)
    bits ^= bits << np.uint64(17)
    state.dice[0] = bits
    return float(bits >> np.uint64(11)) / 2.0**53


@inline
def below(state: State, count: int) -> int:
    return int(chance(state) * count)


@inline
def scrambled(number: int, salt: int) -> float:
    """From 0 up to 1, and the same for the same two numbers."""
    return float(((number + 1) * (2 * salt + 1) >> 14) & 0xFFFF) / 0x10000


@inline
def between(state: State, low: float, high: float) -> float:
    """Evenly on a logarithmic scale."""
    return float(low * (high / low) ** chance(state))
