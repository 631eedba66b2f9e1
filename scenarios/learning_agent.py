"""Tunes a load controller through the Gymnasium environment, by the cross-entropy method.

Run it with `python scenarios/learning_agent.py`. It needs the extra `learning`.
"""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import sim

SCENARIO = Path(__file__).with_name("surge.yaml")
SHORT = {"duration": "50 s", "terminals.alarm.traffic.start": "12 s"}
Weights = NDArray[np.float64]


def play(env: Any, weights: Weights, seed: int) -> float:
    """Return an episode's mean reward. The agent steps the log of its chance to send."""
    observation, _ = env.reset(seed=seed)
    chance, rewards, done = 1.0, [], False
    while not done:
        step = weights @ [1, -np.log(observation["load"].mean() + 0.01)]
        chance = float(np.clip(chance * np.exp(step), 1e-3, 1))
        observation, reward, _, done, _ = env.step(np.array([1 - chance, 0], np.float32))
        rewards.append(reward)
    return float(np.mean(rewards))


def train(env: Any, rounds: int = 3, tries: int = 8) -> Weights:
    """Start from weights of 0, which is no control, and move towards each round's best quarter."""
    rng, mean, spread = np.random.default_rng(0), np.zeros(2), 0.3
    for number in range(rounds):
        tried = mean + spread * rng.standard_normal((tries, 2))
        order = np.argsort([play(env, weights, seed=number) for weights in tried])
        mean, spread = tried[order[-tries // 4 :]].mean(axis=0), spread / 2
    return mean


if __name__ == "__main__":
    environment = sim.environment(sim.load(SCENARIO, SHORT), frames=8)  # about a round trip
    for name, own in ("No control", np.zeros(2)), ("The agent", train(environment)):
        reward = np.mean([play(environment, own, seed) for seed in range(100, 103)])
        print(f"{name}: {reward:.3f} packets a slot, on seeds that it has not seen")
