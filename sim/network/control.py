"""Load control: each receiver's controller sees its frames, and its answers set out."""

import numbers
from dataclasses import dataclass, replace

import numpy as np

import mac
from mac.control import NO_BROADCAST
from sim.network.plan import Plan
from sim.network.records import GATEWAY, RELAY_COLUMNS, Decisions, Frame, Recorded
from sim.network.sensor import BurstCounter, RecentMean
from sim.scenario import limits
from sim.streams import stream

_QUIET_S = 60
"""A satellite of a constellation rests after so long without a burst, and its broadcast lapses."""
_PACKETS = RELAY_COLUMNS.index("packets")


@dataclass(slots=True)
class _Post:
    controller: mac.LoadController
    counter: BurstCounter


class Control:
    """Each satellite controls the terminals that it serves. Of fixed receivers, the first does."""

    def __init__(self, plan: Plan) -> None:
        assert plan.control
        self._choice, self._timing, self._detector = plan.control, plan.timing, plan.detector
        self._many, self._threshold = plan.satellites > 1, plan.detector.threshold()
        self._noise, self._rng = (stream(plan.seed, name) for name in ("radiometer", "controller"))
        self._posts: dict[int, _Post] = {}
        self._heard_s: dict[int, float] = {}
        """When each receiver that is not at rest last had a burst."""
        self._replicas, self._names = RecentMean(1.0), set[str]()
        """The headers of a decoded packet tell its replicas."""
        self._sent: dict[int, dict[int, mac.Broadcast]] = {}
        """By frame, for those of the last round trip."""
        self._steered: mac.Broadcast | None = None
        self.arrived: dict[int, mac.Broadcast] = {}
        """What the terminals have, by receiver."""
        self.latest: mac.Observation

    def observe(self, frame: Frame, decisions: Decisions) -> None:
        """Run the controllers on a frame that has been received."""
        timing, energies = self._timing, frame.reception.energies or {}
        earlier = self._sent.pop(frame.index - timing.longest_round_trip, {})
        decoded, sent = self._decoded(frame, decisions), self._sent.setdefault(frame.index, {})
        for receiver in self._awake(frame):
            if receiver not in self._posts:
                counter = BurstCounter(self._detector, timing.cells)
                self._posts[receiver] = _Post(self._choice.create(), counter)
            own = energies[receiver] if receiver in energies else np.zeros(timing.cells)
            own, post = self._detector.measure(own, self._noise), self._posts[receiver]
            busy = own[own > self._threshold]
            idle, count = timing.cells - busy.size, decoded.get(receiver, 0)
            load = post.counter.count(idle, float(busy.sum())) / self._replicas.value
            seen = count, idle, own.reshape(timing.slots, timing.carriers), load
            had = earlier.get(receiver, NO_BROADCAST)
            self.latest = mac.Observation(self._rng, frame.index, timing.frame_s, *seen, had)
            sent[receiver] = answer = self._steered or self._ask(post.controller, self.latest)
            values = {"estimated load": load, "back-off chance": answer.backoff_chance}
            named = (*values.items(), *answer.values.items())
            frame.recorded += [Recorded(GATEWAY, GATEWAY, *each) for each in named]

    def deliver(self, frame: Frame) -> None:
        """Give the terminals the answers to a frame."""
        self.arrived.clear()
        self.arrived |= self._sent[frame.index]

    def steer(self, broadcast: mac.Broadcast) -> None:
        """Answer the latest frame, and all later ones, with this in the controller's place."""
        self._steered = broadcast
        if self._sent:
            self._sent[self.latest.frame] = {0: broadcast}

    def _awake(self, frame: Frame) -> list[int]:
        if not self._many:
            return [0]
        self._heard_s |= dict.fromkeys(frame.reception.energies or (), frame.start_s)
        since_s = frame.start_s - _QUIET_S
        self._heard_s = {at: time_s for at, time_s in self._heard_s.items() if time_s >= since_s}
        return list(self._heard_s)

    def _decoded(self, frame: Frame, decisions: Decisions) -> dict[int, int]:
        """Return the packets that each receiver decoded, and learn from their replicas."""
        sizes = [
            len(each.sent.slots[at])
            for each in decisions
            for at, cause in zip(each.positions, each.causes, strict=True)
            if cause in (None, "false_equation")
        ]
        self._replicas.add(sum(sizes), len(sizes))
        if not (relay := frame.reception.relay):
            return {0: len(sizes)}
        return {int(row[0]): int(row[_PACKETS]) for row in relay.table.tolist()}

    def _ask(self, controller: mac.LoadController, seen: mac.Observation) -> mac.Broadcast:
        if not (plugin := self._choice.plugin):
            return controller.control(seen)
        try:
            answer = controller.control(seen)
            values = dict(answer.values) if isinstance(answer, mac.Broadcast) else None
        except (Exception, SystemExit) as error:
            raise plugin.failure(error, f"in frame {seen.frame}") from error
        what = f"returned {answer!r:.80} in frame {seen.frame}"
        if values is None:
            raise plugin.misbehaviour("control", f"{what}; return a mac.Broadcast")
        self._names |= values.keys()
        if len(self._names) > limits.RECORDED_NAMES or not all(map(_is_named, values.items())):
            fix = f"give values up to {limits.RECORDED_NAMES} names, each with a finite number"
            raise plugin.misbehaviour("control", f"{what}; {fix}")
        # A copy, so that a controller that keeps its dict cannot reach the terminals early.
        return replace(answer, values={name: float(value) for name, value in values.items()})


def _is_named(pair: tuple[object, object]) -> bool:
    name, value = pair
    is_number = isinstance(value, numbers.Real | np.bool_) and abs(float(value)) <= 1e100
    return isinstance(name, str) and is_number
