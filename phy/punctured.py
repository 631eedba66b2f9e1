"""Codes that send only some of their bits."""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from phy.arrays import Bits, Indices
from phy.code import Code


class Punctured(Code):
    """The bits `sent` of a `mother` code's words, in that order. A bit may be sent again.

    The graph has a variable for each bit sent, and after them those of the punctured bits. So a
    decoder's estimate begins with the word, and holds the whole message at `message_positions`.
    """

    def __init__(self, mother: Code, sent: Sequence[int]) -> None:
        self._mother, self._sent = mother, np.array(sent, np.int64)
        order = [*sent, *np.setdiff1d(np.arange(mother.length), sent).tolist()]
        self._places = np.unique(order, return_index=True)[1]
        places = self._places.tolist()
        checks = [[places[bit] for bit in check] for check in mother.checks]
        repeats = [[places[bit], at] for at, bit in enumerate(sent) if places[bit] != at]
        super().__init__(len(order), [*repeats, *checks])
        self.length, self.punctured = len(sent), len(order) - len(sent)

    @functools.cached_property
    def message_positions(self) -> Indices:
        return self._places[self._mother.message_positions].astype(np.int64)

    def encode(self, messages: ArrayLike) -> Bits:
        return self._mother.encode(messages).take(self._sent, -1)

    def is_decodable(self) -> bool:
        """Return whether belief propagation finds the message of a word without noise."""
        unknown = np.arange(self.length + self.punctured) >= self.length
        variables, starts = self.graph.variable, self.graph.check_start.astype(np.int64)
        while True:
            lacking = np.add.reduceat(unknown[variables], starts[:-1], dtype=np.int64)
            if not (lacking == 1).any():
                return not unknown[self.message_positions].any()
            unknown[variables[np.repeat(lacking == 1, np.diff(starts))]] = False
