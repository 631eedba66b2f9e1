"""The size of a user's message, which any traffic model takes."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

from sim.scenario import limits
from sim.scenario.syntax import sheet_units
from sim.scenario.syntax.tree import Node


@dataclass(frozen=True)
class MessageSize:
    bits: int
    packets: int = 1
    """Filled in once a packet's payload is known."""

    def __str__(self) -> str:
        return f"{self.bits} bit" if self.bits % 8 else f"{self.bits // 8} B"

    def cut(self, payload_bits: int) -> "MessageSize":
        return MessageSize(self.bits, -(-self.bits // max(payload_bits, 1)))


def read_message(node: Node) -> MessageSize:
    if not 0 < (bits := sheet_units.bits(node.text())) <= 8 * limits.MESSAGE_BYTES:
        raise ValueError(f"{node.value} is out of range; use 1 bit to {limits.MESSAGE_BYTES:,} B")
    return MessageSize(bits)


MessageKey = Annotated[
    MessageSize | None,
    PlainValidator(read_message),
    PlainSerializer(str),
    WithJsonSchema({"type": ["string", "null"]}),
]
