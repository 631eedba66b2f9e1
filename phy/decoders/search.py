"""The steps that the slot decoders are made of."""

from collections.abc import Sequence

import numpy as np

from phy import gf2, kernels
from phy.arrays import Bits, Singles
from phy.checks import Check
from phy.code import Code
from phy.slot import Equation, Slot, SlotDecoder

_BATCH = 16


def least_information(code: Code) -> float:
    """Return the mean of (P(1) - P(0))² under which a word is not worth an attempt.

    That mean is an upper bound on the information in a bit. A word whose bound is well below the
    code's rate cannot be decoded.
    """
    return float(code.rate - 2 / code.length**0.5)


class Search:
    """One slot, part way through decoding.

    `slot` holds what is left after cancellation, and `users` says whose its gains are. Methods
    take subsets of these remaining users. `equations` names users as the original slot did.
    """

    def __init__(self, decoder: SlotDecoder, slot: Slot, check: Check) -> None:
        self.code, self.iterations, self.check = decoder.code, decoder.max_iterations, check
        self.slot = slot
        self.users = list(range(slot.gains.size))
        self.equations: list[Equation] = []

    def singles(self) -> list[int]:
        """Return the subset of each remaining user alone, strongest first."""
        return [1 << int(user) for user in np.argsort(-np.abs(self.slot.gains), kind="stable")]

    def xor_means(self, known: Sequence[tuple[int, Bits]] = ()) -> Singles:
        """Return P(1) - P(0) for each subset's XOR as (N, 2^users), all else marginalised."""
        return kernels.joint.xor_means(self.slot.borrow_likelihoods(known))

    def promising(self, means: Singles, subsets: Sequence[int]) -> list[int]:
        """Return the subsets that are worth an attempt, most reliable first."""
        bounds = (np.einsum("ns,ns->s", means, means) / self.code.length).tolist()
        needed = least_information(self.code)
        return sorted((s for s in subsets if bounds[s] >= needed), key=lambda s: -bounds[s])

    def attempt(
        self, means: Singles, subsets: Sequence[int], *, stop: bool = False
    ) -> dict[int, Bits]:
        """Try `subsets` in order, and return the message of each that passed.

        A subset that is an XOR of those decoded is skipped. With `stop`, a failure is the end.
        """
        found: dict[int, Bits] = {}
        span = gf2.Span()
        waiting = list(subsets)
        while waiting := [subset for subset in waiting if subset not in span]:
            batch, waiting = waiting[:_BATCH], waiting[_BATCH:]
            soft = np.ascontiguousarray(means.T[batch]).clip(-1 + 2**-23, 1 - 2**-23)
            words = kernels.binary.decode(self.code.graph, (1 + soft) / (1 - soft), self.iterations)
            for subset, message in zip(batch, words[:, self.code.message_positions], strict=True):
                if subset in span:
                    continue
                if self.check.accepts(self._original(subset), message):
                    span.add(subset)
                    found[subset] = message
                    self.equations.append(Equation(self._original(subset), message))
                elif stop:
                    return found
        return found

    def cancel_successively(self, *, stop: bool = False) -> None:
        """Decode and subtract single users until a round decodes none.

        With `stop`, a round tries the strongest user only.
        """
        while self.users:
            means = self.xor_means()
            singles = self.singles()[:1] if stop else self.singles()
            found = self.attempt(means, self.promising(means, singles))
            if not found:
                return
            done = [subset.bit_length() - 1 for subset in found]
            self.slot = self.slot.without(done, self.code.encode(np.array([*found.values()])))
            self.users = [user for at, user in enumerate(self.users) if at not in done]

    def estimate_jointly(self) -> Bits:
        """Return an estimate of each remaining user's message, from decoding them all at once."""
        code, chances = self.code, self.slot.borrow_likelihoods()
        return kernels.joint.estimates(code.graph, chances, self.iterations, code.message_positions)

    def keep(self, estimates: Bits, *, combine: bool) -> None:
        """Keep the right ones of the remaining users' `estimates`, or all right XORs."""
        for subset in self.check.accepted_xors(self.users, estimates):
            first, *others = gf2.members(subset)
            if combine or not others:
                message = estimates[first]
                for user in others:
                    message = message ^ estimates[user]
                self.equations.append(Equation(self._original(subset), message))

    def _original(self, subset: int) -> int:
        original = 0
        for user in gf2.members(subset):  # a generator would cost more than the sum
            original |= 1 << self.users[user]
        return original
