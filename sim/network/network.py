"""The whole uplink, as a part of a SimPy environment."""

import bisect
import gc
import itertools
import operator
import time
from collections.abc import Callable

import simpy

from sim.errors import InputError
from sim.network.clock import Clock, Ticks
from sim.network.feed import Feed, InBlocks
from sim.network.fleet import Fleet, Surroundings
from sim.network.gateway import Gateway
from sim.network.outlook import Outlook, fixed_sight
from sim.network.records import Cause, Fate, Frame, Lull, Packet
from sim.network.timing import Timing
from sim.radio import payloads
from sim.scenario import geometry, settling
from sim.scenario.experiments import EXPERIMENTS
from sim.scenario.loading import Source, load
from sim.scenario.radio import Radio
from sim.scenario.schema import Settings


class Uplink:
    """Terminals, link and gateway, wired together. Frame 0 starts at the environment's `now`."""

    def __init__(
        self, env: simpy.Environment, settings: Settings, feed: Feed, ahead: int = 0
    ) -> None:
        self._packet_listeners: list[Callable[[Packet], object]] = []
        self._frame_listeners: list[Callable[[Frame], object]] = []
        self._lull_listeners: list[Callable[[Lull], object]] = []
        timing, counters = Timing.of(settings), (itertools.count(), itertools.count())
        self._clock = Clock(env, timing.frame_s, Ticks(self._open, self._close, self._skip))
        sky, radio = geometry.sky_of(settings), Radio(settings)
        self._clock.may_sleep = sky is not None or not radio.hears_silence
        self._clock.packets_wait = settling.wait_frames(settings) > 0
        around = Surroundings(
            settings.seed, radio.kind.refuses_powers, timing, self._clock, self._finish, *counters
        )
        firsts = itertools.accumulate((group.count for group in settings.terminals), initial=0)
        self._fleets: list[Fleet] = []
        for index, (group, first) in enumerate(zip(settings.terminals, firsts, strict=False)):
            sees = Outlook(sky, settings, group, first) if sky else fixed_sight(settings, group)
            self._fleets.append(Fleet(group, index, first, around, sees))
        self._gateway = Gateway(feed, self._fleets, around)
        self._clock.start()
        env.process(self._gateway.run(self._announce, ahead))
        for fleet in self._fleets:
            env.process(fleet.generate())

    def on_packet(self, listener: Callable[[Packet], object]) -> None:
        """Call `listener` with each packet when its fate is settled."""
        self._packet_listeners.append(listener)

    def on_frame(self, listener: Callable[[Frame], object]) -> None:
        """Call `listener` with each frame when it has been received, the empty ones too."""
        self._frame_listeners.append(listener)
        self._clock.may_sleep = False
        if self._clock.asleep:
            self._clock.wake(before_edge=True)

    def _open(self, frame: Frame) -> bool:
        return self._gateway.acknowledge(frame)

    def _close(self, frame: Frame) -> None:
        for fleet in self._fleets:
            frame.queued.append(fleet.terminals.queued)
            frame.retrying.append(fleet.terminals.retrying)
            frame.backlog += fleet.terminals.queued + fleet.terminals.retrying
        self._gateway.carry(frame)

    def _skip(self, first: int, count: int) -> None:
        queued = tuple(fleet.terminals.queued for fleet in self._fleets)
        retrying = tuple(fleet.terminals.retrying for fleet in self._fleets)
        self._gateway.carry(Lull(first, count, sum(queued + retrying), queued, retrying))

    def _announce(self, received: Frame | Lull) -> None:
        if isinstance(received, Lull):
            for hear in self._lull_listeners:
                hear(received)
            return
        for listener in self._frame_listeners:
            listener(received)

    def _finish(
        self, packet: Packet, frame: Frame, fate: Fate, cause: Cause | None, now_s: float
    ) -> None:
        packet.fate, packet.cause, packet.finished_s = fate, cause, now_s
        frame.finished.append(packet)
        for listener in self._packet_listeners:
            listener(packet)


class Watched(Uplink):
    """One whose listener takes a stretch of empty frames at once, so that it costs nothing."""

    def watch(self, frames: Callable[[Frame], object], lulls: Callable[[Lull], object]) -> None:
        self._frame_listeners.append(frames)
        self._lull_listeners.append(lulls)


class Network(Uplink):
    """A scenario's network inside your own `simpy.Environment`, whose clock is in seconds.

    It runs for as long as the environment does, so give `env.run` an end. The scenario's own
    traffic goes on beside what you `send`; set its load to 0 for none.
    """

    def __init__(self, env: simpy.Environment, scenario: Source) -> None:
        began_s, loaded = time.monotonic(), load(scenario)
        settings = loaded.points[0].settings
        if len(loaded.points) > 1 or not EXPERIMENTS[settings.experiment].has_time:
            raise InputError(
                f"{loaded.name}: a Network is one point of a network experiment; "
                "remove sweep, variants and experiment"
            )
        radio = Radio(settings)
        super().__init__(env, settings, InBlocks(model := radio.make()))
        if isinstance(env, simpy.RealtimeEnvironment):
            model.load_kernels()
            gc.collect()
            env.real_start += time.monotonic() - began_s  # its clock stands still meanwhile
        self._clock.in_flight_s = settings.propagation_s  # a later listener hears of those
        self.frame_s: float = settings.frame_s
        self.terminals: int = settings.terminal_count
        self.max_payload: int = payloads.capacity(radio.payload_bits)
        """The most bytes that `send` takes."""
        self.inbox = simpy.Store(env)
        """Gets each packet from `send` that the gateway accepts, with its bytes in `received`."""
        self.on_packet(self._deliver)

    def send(self, terminal: int, payload: bytes) -> Packet:
        """Hand `payload` to a terminal now. The packet's `fate` changes when it is settled."""
        if not 0 <= operator.index(terminal) < self.terminals:
            raise ValueError(f"terminals run from 0 to {self.terminals - 1}; got {terminal}")
        if not isinstance(payload, bytes | bytearray | memoryview):
            raise TypeError(f"a payload is bytes; got {type(payload).__name__}")
        if len(data := bytes(payload)) > self.max_payload:
            raise ValueError(
                f"a packet holds {max(self.max_payload, 0)} bytes; got {len(data)}, "
                "so split the payload or use a longer code"
            )
        fleet = self._fleets[bisect.bisect(self._fleets, terminal, key=lambda f: f.first) - 1]
        if self._clock.asleep:
            self._clock.wake(before_edge=True)
        return fleet.admit(int(terminal), float(self._clock.env.now), data, summed=True)

    def _deliver(self, packet: Packet) -> None:
        if packet.received is not None:
            self.inbox.put(packet)
