"""From a point's settings to what the radio takes."""

import functools
import inspect
from pathlib import Path

import phy
from sim.radio.models import MODELS, ReceiverModel
from sim.radio.setup import Decoder, Decodes, Format, Processing, Setup
from sim.scenario import geometry
from sim.scenario.attachments import CurveChoice
from sim.scenario.experiments import EXPERIMENTS
from sim.scenario.fingerprint import fingerprint
from sim.scenario.guard import GuardedDecoder
from sim.scenario.schema import Settings


class Radio:
    """A point's receiver model with its setup. What the model says of itself can be asked here."""

    def __init__(self, settings: Settings) -> None:
        self.kind = MODELS[EXPERIMENTS[settings.experiment].model or settings.receiver.model]
        self.setup = _setup(settings, self.kind)

    def make(self) -> ReceiverModel:
        return self.kind(self.setup)

    @functools.cached_property
    def unused(self) -> dict[str, str]:
        return self.kind.unused(self.setup)

    def excess(self, packets: float, bursts: float) -> str | None:
        return self.kind.excess(self.setup, packets, bursts)

    @property
    def hears_silence(self) -> bool:
        """Whether noise alone can pass for a header, so that empty frames must be received too."""
        return self.setup.processing.headers == "detected"

    @property
    def payload_bits(self) -> int:
        return self.kind.payload_bits(self.setup)

    @property
    def collision_limit(self) -> int:
        return self.kind.collision_limit(self.setup)


def _setup(settings: Settings, kind: type[ReceiverModel]) -> Setup:
    frame, channel, receiver = settings.frame, settings.channel, settings.receiver
    shared = {key: getattr(receiver, key) for key in Processing._fields if key != "decoder"}
    return Setup(
        settings.seed,
        Format(
            settings.code.load(),
            fingerprint(settings.code),
            frame.slots,
            frame.field_bits,
            frame.header_symbols,
            frame.seeds,
            frame.seed_choice == "random",
            settings.symbol_bits,
        ),
        phy.Channel(settings.snr_db, channel.fading, channel.k_factor_db),
        channel.spread_db,
        channel.phase == "random",
        channel.frequency_offset / settings.link.symbol_rate,
        EXPERIMENTS[settings.experiment].has_traffic
        and any(g.may_repeat for g in settings.terminals),
        tuple(10 ** (settings.offset_db(group) / 10) for group in settings.terminals),
        Processing(_decoder(settings), **shared),
        {key: _loaded(getattr(receiver, key)) for key in kind.options},
        settings.link.orbit.moves and geometry.budget_of(settings) is not None,
    )


def _loaded(option: object) -> object:
    return option.load() if isinstance(option, CurveChoice) else option


_signature = functools.lru_cache(64)(inspect.signature)


def _decoder(settings: Settings) -> Decoder:
    choice = settings.receiver.decoder
    accepted = _signature(choice.load()).parameters
    keys = {
        key: getattr(settings.receiver, key) for key in choice.kind.supplied[1:] if key in accepted
    }

    def make() -> Decodes:
        decoder: phy.SlotDecoder = choice.create(settings.code.load(), **keys)
        return GuardedDecoder(decoder, choice.plugin) if choice.plugin else decoder

    name = Path(choice.name).name
    return Decoder(name, fingerprint(choice, keys), choice.load(), frozenset(keys), make)
