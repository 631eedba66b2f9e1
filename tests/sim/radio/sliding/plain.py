"""A sliding receiver as its definition reads, and a way to drive the real ones."""

import itertools

import numpy as np

from sim.radio.attempts import TICKS, Attempts
from sim.radio.bursts import Bursts


def attempts_of(sent, first=0):
    """Take each attempt's beginning, in slots, and its slots."""
    begins = np.array([round(begin * TICKS) for begin, _ in sent], np.int64)
    return Attempts.of(first, begins, Bursts.of(0, [[slots for _, slots in sent]]))


def verdicts(window, sent, cuts=()):
    """Return each attempt's time and cause, with time cut into calls at some slot edges."""
    found, done = {}, 0
    for until in *sorted(cuts), int(max((begin for begin, _ in sent), default=0)) + 200:
        count = sum(begin < until for begin, _ in sent)
        window.put(attempts_of(sent[done:count], done))
        done, more = count, window.advance(until)
        for number, time, cause in zip(*(column.tolist() for column in more[:3]), strict=True):
            assert number not in found
            found[number] = time, cause
    assert not window.pending
    return [found[number] for number in range(len(sent))]


def recovered(sent, own, rounds, is_decoded):
    """Return the try that gives each attempt, or None.

    `is_decoded` takes an attempt's bursts that the receiver has, and the cancelled attempts.
    """
    starts, times = [[begin + slot for slot in slots] for begin, slots in sent], {}
    for now in range(own.step, int(max(itertools.chain([0], *starts))) + own.memory + 1, own.step):
        for _ in range(min(rounds, len(sent)) + 1):
            cancelled = set(times) if rounds else set()
            for at in set(range(len(sent))) - set(times):
                usable = [k for k, s in enumerate(starts[at]) if now - own.memory <= s <= now - 1]
                if usable and is_decoded(at, usable, cancelled):
                    times[at] = now
    return [times.get(at) for at in range(len(sent))]


def overlaps(sent, at, replica):
    """Yield each other burst that overlaps one: its attempt, its replica and the share."""
    start = sent[at][0] + sent[at][1][replica]
    for other, (begin, slots) in enumerate(sent):
        for k, slot in enumerate(slots):
            if (other, k) != (at, replica) and abs(begin + slot - start) < 1:
                yield other, k, 1 - abs(begin + slot - start)
