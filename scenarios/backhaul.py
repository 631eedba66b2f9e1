"""A gateway that feeds a backhaul queue: seekdecode as one part of a larger SimPy model.

Run it with the Python that has seekdecode, such as `.venv/bin/python scenarios/backhaul.py`.
"""

import struct

import numpy as np
import simpy
from simpy.events import ProcessGenerator

import sim

SENSORS, PERIOD_S, SERVICE_S, END_S = 150, 1.0, 0.006, 20.0
READING = struct.Struct("!Hd")  # the sensor, and when it measured


def sensor(env: simpy.Environment, network: sim.Network, number: int) -> ProcessGenerator:
    rng = np.random.default_rng(number)
    while True:
        yield env.timeout(rng.exponential(PERIOD_S))
        network.send(number, READING.pack(number, env.now))


def backhaul(env: simpy.Environment, network: sim.Network, ages_s: list[float]) -> ProcessGenerator:
    """Forward the decoded packets one at a time."""
    while True:
        packet = yield network.inbox.get()
        yield env.timeout(SERVICE_S)
        _, measured_s = READING.unpack(packet.received)
        ages_s.append(env.now - measured_s)


def main() -> None:
    env, ages_s = simpy.Environment(), list[float]()
    network = sim.Network(env, {"terminals": {"count": SENSORS, "traffic": {"load": 0}}})
    for number in range(SENSORS):
        env.process(sensor(env, network, number))
    env.process(backhaul(env, network, ages_s))
    env.run(until=END_S)
    print(f"{len(ages_s)} readings came through, on average {np.mean(ages_s):.3f} s old")


if __name__ == "__main__":
    main()
