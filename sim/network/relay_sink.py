"""The sink behind several receivers, or behind satellites that store and forward."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import simpy

from sim.network.records import Cause, Decoded, Fate, Frame, Packet, Route
from sim.network.sink import Sink
from sim.network.waits import Waits


class _Copy(NamedTuple):
    """An attempt that is on its way to the ground, with the packet's waits before it."""

    decoded_s: float
    route: Route
    cause: Cause | None
    received: bytes | None
    waits: Waits | None
    pass_wait_s: float

    def arrival_s(self) -> float:
        return self.decoded_s + self.route.stored_s + self.route.downlink_s


class RelaySink(Sink):
    """The first copy to reach the ground counts, and later ones are dropped as duplicates.

    A fate is settled as soon as the terminal is done with the packet, since the way down is known
    from the orbits. `finished_s` is the time of arrival, and listeners are called only then.

    What the ground alone solves is not acknowledged. Its terminal may send it again.
    """

    def __init__(
        self, env: simpy.Environment, retries: Sequence[int], deadlines: Sequence[float | None]
    ) -> None:
        super().__init__(retries, deadlines)
        self._env = env
        self._copies: dict[Packet, _Copy] = {}

    def put(self, decoded: Decoded, frame: Frame) -> None:
        time_s, sent, positions, causes, received, _, relay = decoded
        for position, cause in zip(positions, causes):  # noqa: B905 (a keyword makes it slow)
            packet = sent.packets[position]
            is_last = packet.attempts > self._retries[packet.group]
            if relay and (route := relay.routes[position]):
                is_last = is_last or relay.acknowledged[position]
                data = received.get(position) if received else packet.payload
                decoded_s = time_s - relay.earlier_s
                if is_last and packet not in self._copies:
                    self._arrive(packet, frame, decoded_s, route, cause, data)
                    continue
                waits = packet.waits and packet.waits.copy()
                copy = _Copy(decoded_s, route, cause, data, waits, packet.pass_wait_s)
                self._copies[packet] = min(
                    self._copies.get(packet, copy), copy, key=_Copy.arrival_s
                )
            if is_last:
                self.finish(packet, frame, "lost", cause, time_s)

    def finish(
        self, packet: Packet, frame: Frame, fate: Fate, cause: Cause | None, time_s: float
    ) -> None:
        """Settle the fate of the packet's first copy, or the given one if it has none."""
        if copy := self._copies.pop(packet, None):
            packet.waits, packet.pass_wait_s = copy.waits, copy.pass_wait_s
            self._arrive(packet, frame, *copy[:4])
        else:
            super().finish(packet, frame, fate, cause, time_s)

    def _arrive(
        self,
        packet: Packet,
        frame: Frame,
        decoded_s: float,
        route: Route,
        cause: Cause | None,
        received: bytes | None,
    ) -> None:
        packet.route = route
        time_s = decoded_s + route.stored_s + route.downlink_s
        if time_s == math.inf:
            super().finish(packet, frame, "lost", "no_station", decoded_s)
        elif self._is_late(packet, time_s):
            super().finish(packet, frame, "lost", "deadline", time_s)
        else:
            packet.received = received
            super().finish(packet, frame, "corrupted" if cause else "delivered", cause, time_s)

    def _announce(self, packet: Packet) -> None:
        announce = super()._announce
        if (wait_s := (packet.finished_s or 0) - self._env.now) > 0:
            self._env.timeout(wait_s).callbacks.append(lambda _: announce(packet))
        else:
            announce(packet)
