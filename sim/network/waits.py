"""The parts of a packet's delay. A packet that is sent in its first frame needs no log."""

from collections.abc import Iterator

from sim.network.records import Frame, Packet
from sim.network.turns import Turns

PARTS = ("pass", "queue", "frame", "policy", "air", "propagation", "answer", "backoff", "stored")
Waits = list[tuple[str, float]]
"""Each part, and when it ended."""
_NO_SECONDS = dict.fromkeys(PARTS, 0.0)


class WaitLog:
    """Names the waits of a group's packets as they end.

    `index` is the current turn, and `rise` the first of the terminal's current or coming pass.
    """

    def __init__(self, clock: Turns, is_brief: bool = False) -> None:
        """If it `is_brief`, it leaves the waits of a packet that is given up unfinished."""
        self._clock, self._is_brief = clock, is_brief
        self._held: dict[int, Packet] = {}
        """By terminal: the packet that its policy holds back. Any other waits in the queue."""

    def sent(self, packet: Packet, index: int, rise: int) -> None:
        if self._held and packet.terminal in self._held:
            self.withheld(packet, index, rise)
            self.account(packet, index, rise)
            del self._held[packet.terminal]
        elif packet.attempts or packet.ready < index:
            self.account(packet, index, rise)

    def withheld(self, packet: Packet, index: int, rise: int) -> None:
        """Note that the policy holds this packet back from now on, in place of any other."""
        if (held := self._held.get(packet.terminal)) is not packet:
            if held:
                self.account(held, index, rise)
            if packet.waits or index > packet.ready:
                self.account(packet, index, rise)
            self._held[packet.terminal] = packet

    def paused(self, packet: Packet, index: int, rise: int) -> None:
        """Note a packet at a paused terminal. Only the first counts as held; the others queue."""
        if packet.terminal not in self._held:
            self.withheld(packet, index, rise)

    def too_late(self, packet: Packet, frame: Frame, rise: int, until: int) -> None:
        """Note a packet that came too late for the timing advance, and waits `until` a turn."""
        self.account(packet, frame.turn, rise)
        _note(packet, "frame", self._clock.start_of(until))

    def failed(self, packet: Packet, sent: Frame, index: int, out_of_view: int) -> None:
        """Note that a failure's answer has come, after `out_of_view` turns of wait for a pass."""
        clock = self._clock
        packet.waits = packet.waits or [("frame", sent.start_s)]
        heard_s = clock.start_of(index - out_of_view)  # a short memory can end an own frame early
        packet.waits += ("air", min(sent.end_s, heard_s)), ("answer", heard_s)
        if out_of_view:
            packet.waits.append(("pass", clock.start_of(index)))
            packet.pass_wait_s += out_of_view * clock.turn_s

    def given_up(self, packet: Packet, frame: Frame, now_s: float, rise: int) -> None:
        """End the packet's waits at `now_s`, which may be within the frame."""
        if not self._is_brief:
            self.account(packet, frame.turn + (now_s > frame.start_s), rise)
            waits = packet.waits or [("frame", now_s)]
            while len(waits) > 1 and waits[-2][1] >= now_s:
                del waits[-1]
            packet.waits = [*waits[:-1], (waits[-1][0], now_s)]
        if self._held.get(packet.terminal) is packet:
            del self._held[packet.terminal]

    def account(self, packet: Packet, index: int, rise: int) -> None:
        """Log the packet's waits up to turn `index`: for a pass, a back-off, and then its turn."""
        clock = self._clock
        if not packet.waits:
            if index <= packet.ready:
                return
            packet.waits = [("frame", clock.start_of(packet.ready))]
        since = round((packet.waits[-1][1] - clock.epoch_s) / clock.turn_s)
        if since >= index:
            return
        if since < rise:
            rise = rise if rise < index else index
            packet.pass_wait_s += (rise - since) * clock.turn_s
            _note(packet, "pass", clock.start_of(since := rise))
        if since < index and since < packet.ready:
            _note(packet, "backoff", clock.start_of(since := min(packet.ready, index)))
        if since < index:
            is_held = self._held.get(packet.terminal) is packet
            _note(packet, "policy" if is_held else "queue", clock.start_of(index))


def _note(packet: Packet, part: str, until_s: float) -> None:
    """Attribute the time since the packet's last logged wait to `part`."""
    if packet.waits is None:
        packet.waits = []
    if packet.waits and packet.waits[-1][0] == part:
        del packet.waits[-1]
    packet.waits.append((part, until_s))


def whole(packet: Packet, propagation_s: float) -> Waits:
    """Return all waits of a packet that a receiver has settled, its last attempt included."""
    assert packet.first_sent_s is not None
    assert packet.finished_s is not None
    decoded_s, route, down = packet.finished_s, packet.route, Waits()
    if route and route.station >= 0:
        down = [("stored", decoded_s - route.downlink_s), ("propagation", decoded_s)]
        decoded_s -= route.downlink_s + route.stored_s
    last = [("air", decoded_s - propagation_s), ("propagation", decoded_s), *down]
    return (packet.waits or [("frame", packet.first_sent_s)]) + last


def lengths(generated_s: float, waits: Waits) -> Iterator[tuple[str, float]]:
    """Yield each wait with its seconds."""
    since_s = generated_s
    for part, until_s in waits:
        yield part, until_s - since_s
        since_s = until_s


def totals(generated_s: float, waits: Waits) -> dict[str, float]:
    """Return the seconds of each of `PARTS`."""
    seconds, since_s = _NO_SECONDS.copy(), generated_s
    for part, until_s in waits:
        seconds[part] += until_s - since_s
        since_s = until_s
    return seconds
