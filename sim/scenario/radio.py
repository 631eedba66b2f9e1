"""From a point's settings to what the radio takes."""

import functools
import inspect
import operator
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import phy
from phy.slot import Decodes
from sim.radio import energy, silence
from sim.radio.diversity import Diversity
from sim.radio.frame_receiver import ReceivedFrame
from sim.radio.levels import Energies
from sim.radio.models import MODELS, ReceiverModel
from sim.radio.models.base import REAL_BITS, packet_bits, payload_bits
from sim.radio.models.decoding import DecodingModel
from sim.radio.models.plugin import GainlessPluginModel, PluginModel
from sim.radio.models.sinr import THRESHOLD_KEYS
from sim.radio.models.table import NO_POWERS
from sim.radio.setup import Decoder, Format, Processing, Setup
from sim.radio.sliding.buffered import BufferedWindow
from sim.radio.sliding.carriers import CarrierWindow
from sim.radio.sliding.relaying import RelayingWindow, Stores
from sim.radio.sliding.window import Window
from sim.radio.waveform.ground import SlidingGround
from sim.scenario.experiments import EXPERIMENTS
from sim.scenario.fingerprint import fingerprint
from sim.scenario.plugins.choices import Choice
from sim.scenario.plugins.guard import GuardedDecoder, recovered
from sim.scenario.schema.attachments import CurveChoice
from sim.scenario.schema.settings import Settings


class Radio:
    """A point's receiver model and its setup, and what follows from the two."""

    def __init__(self, settings: Settings) -> None:
        self.kind, self._groups = kind_of(settings), settings.terminals
        self.setup = _setup(settings, self.kind)
        self.left_out = [
            key
            for key, own in REAL_BITS.items()
            if not self.kind.has_bits and operator.attrgetter(key)(settings) == own.value
        ]
        """The keys whose values need real bits, on a model that has none."""
        if self.left_out:
            self.setup = _idealised(self.setup, self._symbol_bits)
        own = settings.receiver.model
        self.name: str = own.load().__name__ if self.setup.plugin else self.kind.name

    def make(self) -> ReceiverModel:
        model = self.kind(self.setup)
        if self._energies:
            cells, levels = self.setup.format.slots, self._energies.of_bursts
            model.receive = functools.partial(energy.receive, model.receive, levels, cells)  # type: ignore[method-assign]
        if self.setup.diversity:
            model.receive = Diversity(model, packet_bits(self.setup, self._symbol_bits))  # type: ignore[method-assign]
        elif any(group.loses_silent for group in self._groups):
            model.receive = functools.partial(silence.receive, model.receive)  # type: ignore[method-assign]
        return model

    def window(self, model: ReceiverModel, detailed: bool, stores: Stores | None = None) -> Window:
        """Return the sliding receiver of own frames, or all of several as one.

        It counts time in slots, and `stores` in cells.
        """
        window, carriers = self._window(model, detailed, stores), self.setup.format.carriers
        return CarrierWindow(window, carriers) if carriers > 1 else window

    def _window(self, model: ReceiverModel, detailed: bool, stores: Stores | None) -> Window:
        def make(receiver: int) -> Window:
            window = model.window(receiver, detailed)
            if self._energies and isinstance(window, BufferedWindow):
                levels = functools.partial(self._energies.of_attempts, receiver)
                window.sense(energy.EnergyLog(self.setup), levels)
            return window

        if not self.setup.diversity:
            return make(0)
        pools = self.decoding if self.kind.pools(self.setup) else None
        ground = SlidingGround(pools.air(self.setup)) if pools else None
        bits = packet_bits(self.setup, self._symbol_bits)
        return RelayingWindow(self.setup, make, bits, ground, stores)

    @functools.cached_property
    def _energies(self) -> Energies | None:
        is_needed = self.setup.senses and not self.kind.has_bits
        return Energies(self.setup, self.has_levels) if is_needed else None

    @functools.cached_property
    def unused(self) -> dict[str, str]:
        return self.kind.unused(self.setup)

    def excess(self, packets: float, bursts: float) -> str | None:
        return self.kind.excess(self.setup, packets, bursts)

    @property
    def decoding(self) -> type[DecodingModel] | None:
        """The model's class, if it uses a slot decoder."""
        return self.kind if issubclass(self.kind, DecodingModel) else None

    @property
    def table_slots(self) -> int | None:
        """The size of the table that slot outcomes are drawn from, if there is one."""
        slots: int | None = self.setup.options.get("table_slots")
        return slots

    @property
    def given_threshold(self) -> str | None:
        """The key that says what level a burst needs, where that does not follow from the code."""
        given = (key for key in THRESHOLD_KEYS if self.setup.options.get(key) is not None)
        return next((f"receiver.{key}" for key in given), None)

    @property
    def refuses_powers(self) -> str:
        """Why it cannot run with powers that a policy has chosen, if it cannot."""
        return NO_POWERS if self.table_slots else ""

    @property
    def has_levels(self) -> bool:
        return "channel" in self.kind.reads

    @property
    def uses_powers(self) -> bool:
        """Whether a replica's power changes what is received."""
        return self.has_levels and not self.refuses_powers

    @property
    def has_false_alarms(self) -> bool:
        """Whether noise alone can pass for a header, so that empty frames must be received too."""
        return self.setup.processing.headers == "detected"

    @property
    def payload_bits(self) -> int:
        return payload_bits(self.setup, self._symbol_bits)

    @property
    def _symbol_bits(self) -> int:
        return self.decoding.precoding_bits(self.setup) if self.decoding else 1

    @property
    def collision_limit(self) -> int:
        return self.kind.collision_limit(self.setup)


def model_maker(settings: Settings) -> Callable[[], ReceiverModel]:
    """Return a function that makes the point's model, and that can be sent to another process."""
    return functools.partial(_model, settings)


def _model(settings: Settings) -> ReceiverModel:
    return Radio(settings).make()


def kind_of(settings: Settings) -> type[ReceiverModel]:
    own = settings.receiver.model
    if (name := EXPERIMENTS[settings.experiment].model) or not own.plugin:
        return MODELS[name or own.name]
    return PluginModel if getattr(own.load(), "uses_gains", True) else GainlessPluginModel


def _user_receiver(choice: Choice) -> Callable[[ReceivedFrame], set[int]]:
    assert choice.plugin
    return functools.partial(recovered, choice.create(), choice.plugin)


def _setup(settings: Settings, kind: type[ReceiverModel]) -> Setup:
    frame, channel, receiver = settings.frame, settings.channel, settings.receiver
    shared = {key: getattr(receiver, key) for key in Processing._fields if key != "decoder"}
    link, diversity = settings.link, _diversity(settings)
    own = settings.own_frames if EXPERIMENTS[settings.experiment].counts_losses else None
    setup = Setup(
        settings.seed,
        Format(
            settings.code.load(),
            fingerprint(settings.code),
            settings.cells,
            frame.field_bits,
            frame.header_symbols,
            frame.seeds,
            frame.seed_choice == "random",
            settings.symbol_bits,
            sealed=frame.seed_choice == "random",
            carriers=frame.carriers,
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
        link.orbit.moves and any(settings.path_gain),
        functools.partial(_user_receiver, receiver.model)
        if issubclass(kind, PluginModel)
        else None,
        diversity,
        link.orbit.satellites
        if link.orbit.moves or diversity in (None, "none")
        else link.receivers,
        own.in_cells(frame.carriers) if own else None,
        link.orbit.moves,
        receiver.control is not None,
    )
    if kind.pools(setup) and receiver.error_detection == "crc":
        return replace(setup, format=setup.format._replace(sealed=True))
    return setup


def _idealised(setup: Setup, symbol_bits: int) -> Setup:
    """Return the setup with ideal headers, checks and seeds, and with the same payload."""
    sent = setup.format._replace(may_clash=False, sealed=False)
    processing = setup.processing._replace(headers="ideal", error_detection="ideal")
    ideal = replace(setup, format=sent, processing=processing)
    overhead = payload_bits(ideal, symbol_bits) - payload_bits(setup, symbol_bits)
    return replace(ideal, format=sent._replace(overhead_bits=overhead))


def _diversity(settings: Settings) -> str | None:
    link = settings.link
    if "link.diversity" in EXPERIMENTS[settings.experiment].ignored(settings):
        return None
    if link.orbit.moves:
        return link.diversity or ("none" if link.orbit.satellites > 1 or link.stores else None)
    return link.diversity or ("packets" if link.receivers > 1 else None)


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
