"""The receiver of DVB-RCS2's CRDSA: one user at a time, with the others as Gaussian noise."""

import numpy as np

from phy import kernels
from phy.arrays import Floats
from phy.checks import Check
from phy.decoders.search import least_information
from phy.slot import Equation, Slot, SlotDecoder


class Capture(SlotDecoder):
    """Decodes and cancels users until a round decodes none. Its work is not exponential in them."""

    combines = False
    complex_samples = True
    max_users = 10_000

    def seek(self, slot: Slot, check: Check) -> list[Equation]:
        code, users, equations = self.code, list(range(slot.gains.size)), []
        least = least_information(code)
        while users:
            ratios, bounds = kernels.binary.ratios_of(matched_llrs(slot))
            tried = [at for at in (-bounds).argsort().tolist() if bounds[at] >= least]
            if not tried:
                break
            words = kernels.binary.decode(code.graph, ratios[tried], self.max_iterations)
            found = {
                at: message
                for at, message in zip(tried, words[:, code.message_positions], strict=True)
                if check.accepts(1 << users[at], message)
            }
            equations += [Equation(1 << users[at], message) for at, message in found.items()]
            if len(found) in (0, len(users)):
                break
            slot = slot.without(list(found), code.encode(np.array([*found.values()])))
            users = [user for at, user in enumerate(users) if at not in found]
        return equations


def matched_llrs(slot: Slot) -> Floats:
    """Return each user's L-values (users, N) from its matched filter.

    The others add the mean power that they have in the direction of its bits: for QPSK half their
    own, and for BPSK cos² of the angle between the carriers.
    """
    gains = slot.gains[:, None] if slot.carriers is None else slot.carriers
    powers, matched = np.abs(slot.gains) ** 2, gains.conj() * slot.samples
    others = (powers.sum() - powers) / 2
    if slot.symbol_bits == 2:
        pairs: Floats = matched.view(np.float64) * (2**0.5 / (1 + others))[:, None]
        return pairs
    squares = gains * gains
    along = ((squares.sum(axis=0) - squares) * squares.conj()).real.mean(axis=1)
    llrs: Floats = (
        matched.real * (2 / (1 + (others + along / (2 * powers + 1e-30)).clip(0)))[:, None]
    )
    return llrs
