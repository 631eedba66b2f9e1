"""Whether a sliding receiver can stall, and the notes if it has or could."""

from collections.abc import Iterator, Sequence

from sim.diagnose.remedies import UNRESOLVED
from sim.measure.measurement import Measurement
from sim.notes import Change, Note, warning
from sim.radio.models.base import rounds_of
from sim.scenario import geometry
from sim.scenario.radio import Radio
from sim.scenario.schema.settings import Settings

_CROWDED = 0.5
"""In bursts a slot. With fewer, over a third of them are alone, even without slots."""
_STALLED_SHARE = 0.5
"""A receiver that loses this share of the packets to crowding is stalled most of the time."""
_WHY = "packets that it could not cancel hide all newer ones"


def can_stall(settings: Settings) -> bool:
    """Return whether a sliding receiver could fall behind steady traffic, and stay behind.

    For that, what it recovers must help it with other bursts, and those must be crowded.
    """
    if not settings.own_frames or geometry.coverage_of(settings).has_waits:
        return False
    radio, slots = Radio(settings), settings.frame.slots
    bursts = sum(
        settings.packets_a_frame(group) * (slots if group.policy.plugin else replicas * share)
        for group in settings.terminals
        for replicas, share in group.replica_shares(slots).items()
    )
    is_chained = rounds_of(radio.setup) or radio.kind.gives_xors(radio.setup)
    return bool(is_chained) and bursts > _CROWDED * settings.cells


def notes(settings: Settings, measured: Measurement, changes: Sequence[Change]) -> Iterator[Note]:
    """`changes` are those that lighten the load."""
    total = measured.total()
    crowded = sum(total.causes.get(cause, 0) for cause in (*UNRESOLVED, "collision_limit"))
    if measured.collapsed:
        finding = (
            "Stalled: the sliding receiver fell behind during the run, and stays behind, as "
            f"{_WHY}. The figures depend on when that began, and have no steady value"
        )
        yield warning("stalled", finding, changes)
    elif crowded > _STALLED_SHARE * total.finished.sum():
        finding = f"The sliding receiver is past its limit and stalled: {_WHY}"
        yield warning("stalled", f"{finding}. `capacity` finds a load that recovers")
    elif measured.could_collapse:
        finding = (
            "The sliding receiver could stall: in a trial, it did not catch up after a surge. "
        )
        if any(group.policy.plugin for group in settings.terminals):
            finding += "A fixed number of replicas stood in for your policy there. "
        if (control := settings.receiver.control) and control.plugin:
            finding += "Your controller was left out there. "
        finding += "The figures hold only until then, and `capacity` finds a load that recovers"
        yield warning("could_stall", finding, changes)
