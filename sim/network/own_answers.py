"""The way back where each packet has its own frame: an answer sets out as soon as it is known."""

from collections import deque
from collections.abc import Sequence

from sim.network.clock import Phase
from sim.network.fleet import Fleet
from sim.network.plan import Timing
from sim.network.records import Decoded, Frame
from sim.network.simpy_internals import Timer
from sim.network.turns import OwnTurns


class OwnAnswers:
    """A failure is known only when the attempt's last replica has left the receiver's memory.

    A later attempt may succeed before that. Policies are promised their outcomes in the order of
    sending, so its answer then waits.
    """

    def __init__(self, fleets: Sequence[Fleet], turns: OwnTurns, timing: Timing) -> None:
        self._fleets, self._turns, self._timing = fleets, turns, timing
        self._lines: dict[int, deque[Frame]] = {}
        """By terminal, where its policy listens: the attempts that it has had no answer to."""
        self._heard: dict[Frame, tuple[Decoded, int]] = {}

    def expect(self, sent: Frame) -> None:
        packet = sent.packets[0]
        if self._fleets[packet.group].chooser.listens:
            self._lines.setdefault(packet.terminal, deque()).append(sent)

    def put(self, decoded: Decoded) -> None:
        packet, least_s = decoded.sent.packets[0], self._timing.propagation_s
        if packet.fate == "pending" or self._fleets[packet.group].chooser.listens:
            own_s = decoded.sent.sights[0].propagation_s if decoded.sent.sights else least_s
            self._hear_at(decoded.time_s + 2 * own_s - least_s, decoded, None)

    def _hear_at(self, time_s: float, decoded: Decoded, due: int | None) -> None:
        timer = Timer(self._turns.env, time_s, Phase.SEND)
        timer.callbacks.append(lambda _: self._hear(decoded, due))

    def _hear(self, decoded: Decoded, due: int | None) -> None:
        """Take an answer to its terminal, or hold it for a pass. It was `due` at that turn."""
        sent, turn = decoded.sent, self._turns.next_turn
        packet, fleet = sent.packets[0], self._fleets[sent.packets[0].group]
        if due is None and (visibility := fleet.visibility) and turn > sent.sights[0].last:
            rise = visibility.window(visibility.site(packet.terminal), turn).first
            if rise > turn:
                self._hear_at(self._turns.start_of(rise), decoded, turn)
                return
        now, out_of_view = self._turns.frame_at(turn), 0 if due is None else turn - due
        if not (line := self._lines.get(packet.terminal)):
            fleet.answer(decoded, 0, now, out_of_view)
            return
        self._heard[sent] = decoded, out_of_view
        while line and line[0] in self._heard:
            decoded, out_of_view = self._heard.pop(line.popleft())
            fleet.answer(decoded, 0, now, out_of_view)
        if not line:
            del self._lines[packet.terminal]
