"""The interface of an experiment: which keys it reads, and which it refuses."""

from collections.abc import Iterator
from typing import ClassVar

from sim.radio.setup import Refusal
from sim.scenario.schema.settings import Group, Settings

TIME_KEYS = (
    "warmup",
    "link.propagation",
    "link.feeder_delay",
    "link.stations",
    "terminals.queue",
    "terminals.queue_limit",
    "terminals.retries",
    "terminals.backoff",
    "terminals.deadline",
    "terminals.battery",
)


DIVERSITY_KEYS = ("link.receivers", "link.diversity")
SLIDING_KEYS = ("receiver.memory", "receiver.step")


class Experiment:
    name: ClassVar[str]
    ignores: ClassVar[tuple[str, ...]]
    """The keys, or sections of them, that have no effect on it."""
    model: ClassVar[str | None] = None
    """The receiver model that it uses, whatever the scenario says."""
    usual_collision: ClassVar[int | None] = None
    """Its own default of `max_collision`."""
    has_traffic: ClassVar[bool] = True
    has_time: ClassVar[bool] = False
    """Whether it has terminals, whose packets wait, and so queues, answers and a trace."""
    counts_losses: ClassVar[bool] = False
    """Whether it runs frames, so that stop rules and searches can go by their losses."""

    def ignored(self, settings: Settings) -> tuple[str, ...]:
        return self.ignores

    def is_sequential(self, settings: Settings) -> bool:
        """Return whether frames depend on earlier ones: it has delays, a warm-up and batches."""
        return self.has_time

    def refusals(self, settings: Settings) -> Iterator[Refusal]:
        stop = settings.stop
        if not self.counts_losses and (stop.lost_packets or stop.metric != "throughput"):
            yield Refusal("stop experiment", "only frames have this rule; keep precision alone")

    def group_refusals(self, settings: Settings, group: Group) -> Iterator[Refusal]:
        """Here `~` stands for the group's own path."""
        yield from ()

    def completed(self, settings: Settings) -> Settings:
        """Return checked settings with the defaults that are this experiment's to give."""
        return settings

    def largest_collision(self, settings: Settings) -> int:
        return settings.receiver.max_collision
