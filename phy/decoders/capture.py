"""The receiver of DVB-RCS2's CRDSA: one user at a time, with the others as Gaussian noise."""

import numpy as np

from phy import kernels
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
            carriers = slot.gains[:, None] if slot.carriers is None else slot.carriers
            ratios, means = kernels.matched.ratios(
                slot.samples, carriers, slot.symbol_bits, code.graph.variables
            )
            bounds = means.tolist()
            tried = [at for at, bound in enumerate(bounds) if bound >= least]
            tried.sort(key=bounds.__getitem__, reverse=True)
            if not tried:
                break
            words = kernels.binary.decode(code.graph, ratios.take(tried, 0), self.max_iterations)
            found = {
                at: message
                for at, message in zip(tried, words.take(code.message_positions, 1), strict=True)
                if check.accepts(1 << users[at], message)
            }
            equations += [Equation(1 << users[at], message) for at, message in found.items()]
            if len(found) in (0, len(users)):
                break
            slot = slot.without(list(found), code.encode(np.array([*found.values()])))
            users = [user for at, user in enumerate(users) if at not in found]
        return equations
