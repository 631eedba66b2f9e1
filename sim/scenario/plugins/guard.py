"""Running a user's slot decoder or receiver."""

import itertools

import numpy as np

import phy
from phy.arrays import Signal
from sim.radio.frame_receiver import FrameReceiver, ReceivedFrame
from sim.scenario.plugins.plugin import Plugin


class GuardedDecoder:
    """Stops the run with the plug-in's name and line when it raises or returns nonsense."""

    def __init__(self, decoder: phy.SlotDecoder, plugin: Plugin) -> None:
        self._decoder, self._plugin = decoder, plugin

    def decode(self, samples: Signal, gains: Signal, check: phy.Check) -> list[phy.Equation]:
        try:
            equations = self._decoder.decode(samples, gains, check)
        except (Exception, SystemExit) as error:
            raise self._plugin.failure(error, f"on a slot of {len(gains)}") from error
        bits = self._decoder.code.message_bits
        for equation in equations:
            message = np.asarray(equation.message)
            if (
                not 0 < equation.subset < 1 << len(gains)
                or message.shape != (bits,)
                or not np.isin(message, (0, 1)).all()
            ):
                raise self._plugin.misbehaviour(
                    "seek",
                    f"returned an equation that is not a subset of {len(gains)} users "
                    f"with a message of {bits} bits",
                )
        return [phy.Equation(int(e.subset), np.asarray(e.message, np.uint8)) for e in equations]


def recovered(receiver: FrameReceiver, plugin: Plugin, frame: ReceivedFrame) -> set[int]:
    """Return a receiver's packets, or stop the run with its name and line."""
    count, index = frame.packets, frame.index
    try:
        answer = receiver.receive(frame)
        # It may name a packet once for each burst, but not go on for ever.
        most = 2 * len(frame.bursts)
        packets = list(itertools.islice(answer, most)) if np.iterable(answer) else [None]
    except (Exception, SystemExit) as error:
        raise plugin.failure(error, f"in frame {index}") from error
    if len(packets) < most and all(
        (type(each) is int or isinstance(each, np.integer)) and 0 <= each < count
        for each in packets
    ):
        return set(packets)
    raise plugin.misbehaviour(
        "receive",
        f"returned {answer!r:.60} in frame {index}; return the packets that were recovered, as "
        f"numbers from 0 to {count - 1}",
    )
