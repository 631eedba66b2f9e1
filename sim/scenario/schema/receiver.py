"""The keys of the receiver: those that models share, and those that each has declared."""

from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import (
    Field,
    PlainValidator,
    ValidationInfo,
    create_model,
)

from phy.slot import MAX_USERS
from sim.radio.cancellation import CANCELLATIONS
from sim.radio.models import MODELS
from sim.radio.models.base import Option
from sim.radio.models.sinr import THRESHOLD_KEYS
from sim.scenario.plugins.choices import CONTROL, DECODER, MODEL, Choice, picked_from, read_choice
from sim.scenario.schema.attachments import CurveChoice, read_curve
from sim.scenario.syntax import units
from sim.scenario.syntax.section import (
    AS_TYPED,
    Flag,
    Section,
    Span,
    choice,
    defined_as,
    reading_of,
    real,
    whole,
)
from sim.scenario.syntax.tree import Node


def _read_control(node: Node, info: ValidationInfo) -> Choice | None:
    name = node.entries().get("name") if isinstance(node.value, dict) else node
    if not name:
        raise ValueError("names no controller; write rcs2, or {name: target, load: 0.6}")
    if name.text().strip().lower() == "none":
        return None
    return read_choice(CONTROL, "rcs2", node, reading_of(info))


class _SharedReceiverSettings(Section):
    rivals: ClassVar = (THRESHOLD_KEYS, "the threshold")
    model: Annotated[Choice, picked_from(MODEL, "waveform"), AS_TYPED, defined_as("model")] = Field(
        default=Choice(MODEL, "waveform"), description="How a frame's packets are recovered."
    )
    decoder: Annotated[Choice, picked_from(DECODER, "sd_jd"), AS_TYPED, defined_as("decoder")] = (
        Field(default=Choice(DECODER, "sd_jd"), description="The slot decoder.")
    )
    max_collision: Annotated[int, whole(1, 10_000)] = Field(
        default=7,
        description="Larger collisions are discarded. The default is 1 on the collision model, 12 "
        "in the slot experiment, and no limit with capture.",
    )
    max_iterations: Annotated[int, whole(1, 10_000)] = Field(
        default=50, description="Of belief propagation, in one attempt."
    )
    stop_at_first_failure: Flag = Field(
        default=False, description="The cheaper form of separate and of the decoders that use SIC."
    )
    error_detection: Annotated[str, choice("ideal", "crc")] = Field(
        default="ideal", description="How the receiver knows that a word is right."
    )
    crc_bits: Annotated[int, whole(8, 32)] = Field(default=32, description="8, 16, 24 or 32.")
    headers: Annotated[str, choice("ideal", "detected")] = Field(
        default="ideal",
        description="Whether senders and gains are known, or found from the headers.",
    )
    cancellation: Annotated[str, choice(*CANCELLATIONS)] = Field(
        default="none",
        description="Across slots. The soft receiver ignores decoder, max_collision and "
        "max_iterations.",
    )
    max_rounds: Annotated[int | None, whole(0, 100_000)] = Field(
        default=None,
        description="Rounds of cancellation. By default, hard has no limit and soft has 100.",
    )
    memory: Span = Field(
        default=units.Span(5.0, "frames"),
        description="With own frames, how long the receiver keeps a burst.",
    )
    step: Annotated[units.Span | None, *Span.__metadata__] = Field(
        default=None,
        description="With own frames, the time between its tries. The default is 1 slot, and up to "
        "10 with soft cancellation.",
    )
    control: Annotated[
        Choice | None, PlainValidator(_read_control), AS_TYPED, defined_as("control")
    ] = Field(default=None, description="The load controller.")
    exact_users: Annotated[int, whole(1, MAX_USERS)] = Field(
        default=8, description="Users of each symbol that the soft detector sums over exactly."
    )


def _option(name: str, option: Option) -> tuple[Any, Any]:
    """Return the field of a key that a receiver model has declared."""
    field = Field(default=option.default, description=option.description)
    if not isinstance(option.takes, tuple):
        read = PlainValidator(lambda node, info: read_curve(node, reading_of(info)))
        return Annotated[CurveChoice | None, read, AS_TYPED, defined_as("curve")], field
    least, *_, most = option.takes
    kind: Any
    if isinstance(least, str):
        kind, reader = str, choice(*option.takes)
    elif isinstance(least, int):
        kind, reader = int, whole(least, most)
    else:
        kind, reader = (
            float,
            real(least, most, units.decibels if name.endswith("_db") else units.number),
        )
    hint: Any = kind if option.default is not None else kind | None
    return Annotated[hint, reader], field


def _options() -> dict[str, Any]:
    """Return all built-in models' keys. They share one section, so a name has only one owner."""
    fields, owners = {}, dict[str, str]()
    for model in MODELS.values():
        for name, option in model.options.items():
            if (owner := owners.setdefault(name, model.name)) != model.name:
                raise TypeError(f"{owner} and {model.name} both declare receiver.{name}")
            if name in _SharedReceiverSettings.model_fields:
                raise TypeError(f"{model.name} declares receiver.{name}, which all models share")
            fields[name] = _option(name, option)
    return fields


if TYPE_CHECKING:
    ReceiverSettings = _SharedReceiverSettings
else:
    ReceiverSettings = create_model(
        "ReceiverSettings",
        __base__=_SharedReceiverSettings,
        __module__=__name__,
        **_options(),
    )
