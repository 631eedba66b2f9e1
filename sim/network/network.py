"""A scenario's uplink, as a part of a user's own SimPy environment."""

import bisect
import gc
import operator
import time
from collections import deque

import simpy

from sim.errors import InputError
from sim.network.frame_decoder import BlockDecoder
from sim.network.plan import plan_of
from sim.network.receiver import CommonFrames
from sim.network.records import Frame, Packet
from sim.network.sliding import SlidingFrames
from sim.network.uplink import Uplink
from sim.radio.waveform import payloads
from sim.scenario.experiments import EXPERIMENTS
from sim.scenario.loading import Source, load
from sim.scenario.radio import Radio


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
        radio, plan = Radio(settings), plan_of(settings)
        if settings.own_frames:
            super().__init__(env, plan, sliding := SlidingFrames(plan, radio))
            model, self._gateway.stride = sliding.model, 1  # so that each packet comes on time
        else:
            decoder = BlockDecoder(model := radio.make(), plan.constellation)
            super().__init__(env, plan, CommonFrames(decoder, skips_empty=plan.moves))
        if isinstance(env, simpy.RealtimeEnvironment):
            model.load_kernels()
            gc.collect()
            env.real_start += time.monotonic() - began_s  # do not count the time of setting up
        self._clock.in_flight_s = settings.propagation_s  # for listeners that are added later
        self.frame_s: float = settings.frame_s
        self.terminals: int = settings.terminal_count
        self.max_payload: int = payloads.capacity(radio.payload_bits)
        """The most bytes that `send` takes."""
        self.inbox = simpy.Store(env)
        """Gets each packet from `send` that the gateway accepts, with its bytes in `received`."""
        self.on_packet(self._deliver)
        self._steps = deque[Frame](maxlen=1)
        """The latest frame, once `step` has been called."""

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
        return fleet.admit(int(terminal), float(self._clock.env.now), summed=True, payload=data)

    def step(self) -> Frame:
        """Run the environment until the gateway has received another frame, and return that.

        It stops at once, so whatever you do next comes before the terminals hear of that frame.
        """
        env = self._clock.env
        if env.active_process:
            raise RuntimeError("step runs the environment; within a process, use on_frame")
        if not self._steps:
            self.on_frame(self._steps.append)
        self._steps.clear()
        while not self._steps:
            env.step()
        return self._steps[0]

    def _deliver(self, packet: Packet) -> None:
        if packet.received is not None:
            self.inbox.put(packet)
