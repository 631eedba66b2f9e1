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
        while users:
            llrs = matched_llrs(slot).clip(-16, 16).astype(np.float32)
            bounds = (np.tanh(llrs / 2) ** 2).mean(axis=1)
            tried = [at for at in np.argsort(-bounds) if bounds[at] >= least_information(code)]
            if not tried:
                break
            words = kernels.binary.decode(code.graph, np.exp(llrs[tried]), self.max_iterations)
            found = {
                int(at): message
                for at, message in zip(tried, words[:, code.message_positions], strict=True)
                if check.accepts(1 << users[at], message)
            }
            if not found:
                break
            equations += [Equation(1 << users[at], message) for at, message in found.items()]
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
