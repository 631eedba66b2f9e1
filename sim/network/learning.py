"""The way to the Gymnasium environment, which works without that extra until it is called."""

from collections.abc import Sequence
from importlib.util import find_spec
from typing import TYPE_CHECKING

from sim.errors import InputError
from sim.scenario.loading import Source

if TYPE_CHECKING:
    from sim.network.environment import NetworkEnv


def environment(
    scenario: Source, *, frames: int = 1, longest_backoff_s: float = 1.0, values: Sequence[str] = ()
) -> "NetworkEnv":
    """Return a scenario's network as a Gymnasium environment. The agent is its load controller.

    A step is so many `frames`. The observation has `decoded`, `idle_slots`, `energies` and `load`
    of `mac.Observation`, with a row for each frame. An action is numbers from 0 to 1: the back-off
    chance, the back-off as a share of `longest_backoff_s`, and one for each name in `values`. The
    reward is the packets delivered a slot. An episode lasts the warm-up and the duration.
    """
    if not find_spec("gymnasium"):
        raise InputError("the environment needs Gymnasium; run pip install 'seekdecode[learning]'")
    from sim.network.environment import NetworkEnv

    return NetworkEnv(scenario, frames, longest_backoff_s, values)
