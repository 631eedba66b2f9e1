"""Slotted ALOHA with retries from an endless fleet, written apart from the simulator.

It is quick enough to give the true values that the simulator's intervals are held to.
"""

import numba
import numpy as np

from phy.arrays import Floats

SLOTS, FRAME_S, PROPAGATION_S, ROUND_TRIP, BACKOFF = 10, 0.0704, 0.25, 9, 4
_RING, _ROOM = 16, 1000


def _simulate(load: float, retries: int, frames: int, seed: int) -> tuple[Floats, int, int]:
    """Return the delivered packets by frames waited, the lost ones, and the attempts."""
    np.random.seed(seed)
    born, tried = np.zeros((_RING, _ROOM), np.int64), np.zeros((_RING, _ROOM), np.int64)
    due, chosen = np.zeros(_RING, np.int64), np.zeros(_ROOM, np.int64)
    waits, crowds = np.zeros(retries * (ROUND_TRIP + BACKOFF) + 1), np.zeros(SLOTS, np.int64)
    lost = attempts = 0
    for frame in range(frames):
        now = frame % _RING
        fresh = due[now] + np.random.poisson(load * SLOTS)
        born[now, due[now] : fresh], tried[now, due[now] : fresh] = frame, 0
        crowds[:], due[now] = 0, 0
        for packet in range(fresh):
            chosen[packet] = np.random.randint(SLOTS)
            crowds[chosen[packet]] += 1
        attempts += fresh
        for packet in range(fresh):
            if crowds[chosen[packet]] == 1:
                waits[frame - born[now, packet]] += 1
            elif tried[now, packet] == retries:
                lost += 1
            else:
                then = (frame + ROUND_TRIP + np.random.randint(BACKOFF + 1)) % _RING
                born[then, due[then]] = born[now, packet]
                tried[then, due[then]] = tried[now, packet] + 1
                due[then] += 1
    return waits, lost, attempts


_compiled = numba.njit(_simulate)


def true_values(load: float, retries: int, frames: int = 100_000_000) -> dict[str, float]:
    waits, lost, attempts = _compiled(load, retries, frames, 1)
    delivered = waits.sum()
    edges_s = PROPAGATION_S + FRAME_S * (1 + np.arange(waits.size + 1))  # uniform within a frame
    return {
        "packet_loss_rate": lost / (lost + delivered),
        "energy_per_packet": attempts / delivered,
        "delay_mean": waits @ (edges_s[1:] + edges_s[:-1]) / 2 / delivered,
        "delay_p99": float(np.interp(0.99, np.append(0, waits.cumsum()) / delivered, edges_s)),
    }
