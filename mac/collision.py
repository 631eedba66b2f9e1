"""The textbook collision channel, with cancellation across slots."""

from collections import defaultdict
from collections.abc import Iterator, Sequence


def peel(
    replicas: Sequence[Sequence[int]], max_collision: int = 1, max_rounds: int | None = None
) -> dict[int, int]:
    """Return the packets that are recovered, each with the slot that first gave it.

    replicas[p] lists packet p's slots. A slot of at most `max_collision` packets yields them all.
    After that first pass, each of up to `max_rounds` rounds cancels what is known and looks again.
    """
    found = peel_by_round(replicas, max_collision, max_rounds)
    return {packet: slot for fresh in found for packet, slot in fresh.items()}


def peel_by_round(
    replicas: Sequence[Sequence[int]], max_collision: int, max_rounds: int | None
) -> Iterator[dict[int, int]]:
    """Yield what the first pass of `peel` gives, and then each round."""
    crowds: defaultdict[int, list[int]] = defaultdict(list)
    for packet, slots in enumerate(replicas):
        for slot in slots:
            crowds[slot].append(packet)
    ready = [slot for slot, crowd in crowds.items() if len(crowd) <= max_collision]
    rounds = 0
    while ready:
        fresh = {packet: slot for slot in ready for packet in crowds[slot]}
        yield fresh
        if rounds == max_rounds:
            break
        rounds += 1
        ready = []
        for packet in fresh:
            for slot in replicas[packet]:
                crowd = crowds[slot]
                crowd.remove(packet)
                if len(crowd) == max_collision:
                    ready.append(slot)
