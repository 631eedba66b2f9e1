"""Attributing a decoded word to its user. A CRC cannot, but the word's gain in the samples can."""

import functools
import itertools
from operator import xor

import numpy as np

import phy
from phy import gf2
from phy.arrays import Signal
from sim.radio.waveform.air import AirInterface

_ERRORS = 4.0
"""A word is attributed to the wrong user only if an estimate is this many standard errors out."""


def is_needed(air: AirInterface) -> bool:
    """Return whether the margin of `CrcCheck` is not enough.

    Two users of like gain erase half of each other's bits, which a code of lower rate can fill
    in, either way round. And on a carrier, one user's matched filter can find another's word.
    """
    return air.crc is not None and (air.carrier is not None or air.code.rate < 0.5)


def attributed(
    air: AirInterface, samples: Signal, gains: Signal, equations: list[phy.Equation]
) -> list[phy.Equation]:
    """Return the equations that stay true if users with similar gains are exchanged.

    A single word is kept if its gain fits no other user. The other equations are combined into XORs
    that contain either both or neither of each pair of similar users.
    """
    if not equations or len(gains) < 2:
        return equations
    carriers = np.broadcast_to(gains.reshape(len(gains), -1), (len(gains), samples.size))
    header_variance = 1 / air.headers.bits.shape[1] if air.headers else 0.0
    singles = [each for each in equations if each.subset.bit_count() == 1]
    owners = _possible_owners(air, samples, carriers, singles, header_variance) if singles else []
    sure = [each for each, own in zip(singles, owners, strict=True) if own == each.users]
    settled = {each.users[0] for each in sure}
    others = [each for each in equations if each.users[0] not in settled]
    if not others:
        return sure

    products = (carriers @ carriers.conj().T).real / samples.size
    distances = products.diagonal() + products.diagonal()[:, None] - 2 * products
    near = distances < _ERRORS**2 * 2 * (1 / samples.size + header_variance)
    for each, own in zip(singles, owners, strict=True):
        near[each.users[0], own] = near[own, each.users[0]] = True
    unsettled = sorted(set(range(len(gains))) - settled)
    pairs = [1 << a | 1 << b for a, b in itertools.combinations(unsettled, 2) if near[a, b]]
    parted = [
        sum(((each.subset & pair).bit_count() & 1) << at for at, pair in enumerate(pairs))
        for each in others
    ]
    sums = ([others[at] for at in gf2.members(rows)] for rows in gf2.dependencies(parted))
    return sure + [
        phy.Equation(*(functools.reduce(xor, part) for part in zip(*each, strict=True)))
        for each in sums
    ]


def _possible_owners(
    air: AirInterface,
    samples: Signal,
    carriers: Signal,
    singles: list[phy.Equation],
    header_variance: float,
) -> list[list[int]]:
    """Return, for each single word, the users whose gain it may have."""
    users, size = [each.users[0] for each in singles], samples.size
    symbols = air.symbols(air.code.encode(np.array([each.message for each in singles])))
    waves = symbols * carriers[users]
    scales = np.linalg.lstsq(waves.conj() @ waves.T, waves.conj() @ samples)[0]
    rest = samples - scales @ waves
    variance = max(np.vdot(rest, rest).real / size / (1 + bool(air.carrier)), 1) / size
    alone = (rest + scales[:, None] * waves) * symbols.conj()
    misfits = np.abs(carriers[:, 0]) ** 2 - 2 * (alone @ carriers.conj().T).real / size
    excess = misfits - misfits[range(len(users)), users][:, None]
    return [row.nonzero()[0].tolist() for row in excess < _ERRORS**2 * (variance + header_variance)]
