"""What a packet's time went to."""

from collections.abc import Iterator

from sim.network.records import Packet

PARTS = ("pass", "queue", "frame", "policy", "air", "propagation", "answer", "backoff")


def note(packet: Packet, part: str, until_s: float) -> None:
    """Put the time since the packet's last wait down to `part`."""
    if packet.waits is None:
        packet.waits = []
    if packet.waits and packet.waits[-1][0] == part:
        del packet.waits[-1]
    packet.waits.append((part, until_s))


def end_at(packet: Packet, now_s: float) -> None:
    """End the waits of one that is given up, which may be within a frame."""
    waits = packet.waits or [("frame", now_s)]
    while len(waits) > 1 and waits[-2][1] >= now_s:
        del waits[-1]
    packet.waits = [*waits[:-1], (waits[-1][0], now_s)]


def whole(packet: Packet, sent_s: float | None, frame_s: float) -> list[tuple[str, float]]:
    """Return a finished packet's waits. `sent_s` is the start of a frame that settled its fate."""
    if sent_s is None:
        return packet.waits or []
    assert packet.finished_s is not None
    last = [("air", sent_s + frame_s), ("propagation", packet.finished_s)]
    return (packet.waits or [("frame", sent_s)]) + last


def lengths(generated_s: float, waits: list[tuple[str, float]]) -> Iterator[tuple[str, float]]:
    """Yield each wait with its seconds."""
    since_s = generated_s
    for part, until_s in waits:
        yield part, until_s - since_s
        since_s = until_s


def totals(generated_s: float, waits: list[tuple[str, float]]) -> dict[str, float]:
    """Return the seconds of each of `PARTS`."""
    seconds, since_s = _NONE.copy(), generated_s
    for part, until_s in waits:
        seconds[part] += until_s - since_s
        since_s = until_s
    return seconds


_NONE = dict.fromkeys(PARTS, 0.0)
