"""The number theory that lattices need."""

from __future__ import annotations

import math
from itertools import count

import numpy as np

from sova.arrays import Array


def factors(n: int) -> dict[int, int]:
    """Each prime that divides n, with its power."""
    found: dict[int, int] = {}
    for prime in range(2, math.isqrt(n) + 1):
        while n % prime == 0:
            found[prime], n = found.get(prime, 0) + 1, n // prime
    return found | {n: 1} if n > 1 else found


def is_prime(n: int) -> bool:
    return factors(n) == {n: 1}


def prime_at_most(n: int) -> int:
    """The largest prime up to n, or 1."""
    return next((k for k in range(n, 1, -1) if is_prime(k)), 1)


def divisors(n: int) -> list[int]:
    return sorted({d for k in range(1, math.isqrt(n) + 1) if n % k == 0 for d in (k, n // k)})


def unit_grid(n: int) -> Array:
    """The residues coprime to n, laid out so that multiplying two of them adds their indices, cyclically."""
    grid = np.array([1 % n])
    for prime, power in factors(n).items():
        modulus = prime**power
        rest = n // modulus
        for generator, order in _cycles(prime, power):
            # The residue that is the generator modulo this prime's power, and 1 modulo the rest.
            lifted = 1 + (generator - 1) * rest * pow(rest, -1, modulus)
            grid = grid[..., None] * _powers(lifted, order, n) % n
    return grid[0] if grid.ndim > 1 else grid


def _cycles(prime: int, power: int) -> list[tuple[int, int]]:
    """Generators of the units modulo a prime's power, with their orders."""
    if prime == 2:
        return [(-1, 2), (5, 2 ** max(power - 2, 0))][: power - 1]
    order = (prime - 1) * prime ** (power - 1)
    parts = factors(order)
    root = next(g for g in count(2) if g % prime and all(pow(g, order // q, prime**power) != 1 for q in parts))
    return [(root, order)]


def _powers(base: int, length: int, n: int) -> Array:
    powers = np.ones(1, dtype=np.int64)
    while len(powers) < length:
        powers = np.concatenate([powers, powers * pow(base, len(powers), n) % n])
    return powers[:length]
