"""Truncated channel inversion: a terminal makes up for the slow level that it knows."""

import mac


class ChannelInversion(mac.RepetitionPolicy):
    """Aims each burst at `target_db` of Es/N0, with at most `most_db` over the nominal power.

    A terminal whose shadow is deeper than that waits for `pause_s`, and looks again.
    """

    def __init__(
        self, target_db: float = 6.0, most_db: float = 6.0, pause_s: float = 5.0, replicas: int = 3
    ) -> None:
        self.target_db, self.most_db, self.pause_s = target_db, most_db, pause_s
        self.replicas = replicas

    def choose_slots(self, context: mac.PolicyContext) -> dict[int, float] | mac.Wait:
        assert context.esn0_db is not None
        power_db = self.target_db - context.esn0_db
        if power_db > self.most_db:
            return mac.Wait(self.pause_s)
        slots = context.rng.choice(context.slots, self.replicas, replace=False)
        return dict.fromkeys(slots.tolist(), power_db)
