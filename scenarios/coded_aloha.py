"""The receiver of coded slotted ALOHA, by Paolini, Liva and Chiani."""

from collections import defaultdict

from sim import FrameReceiver, ReceivedFrame


class CodedAloha(FrameReceiver):
    """A packet's bursts are the n segments of an (n, k) MDS code: any k of them give the packet.

    A segment that is alone in its slot is read. A packet that has k is encoded again, and its
    other segments are cancelled, which may leave more alone. With k = 1 this is IRSA.
    """

    uses_gains = False

    def __init__(self, k: int = 2) -> None:
        if k < 1:
            raise ValueError(f"a packet has at least one segment; got k = {k}")
        self.k = k

    def receive(self, frame: ReceivedFrame) -> list[int]:
        packets_in, slots_of = defaultdict(set), defaultdict(list)
        for packet, slot, _ in frame.bursts:
            packets_in[slot].add(packet)
            slots_of[packet].append(slot)
        alone = [slot for slot, packets in packets_in.items() if len(packets) == 1]
        segments, recovered = [0] * frame.packets, []
        while alone:
            if not (packets := packets_in[alone.pop()]):
                continue  # its packet was recovered from other segments meanwhile
            packet = packets.pop()
            segments[packet] += 1
            if segments[packet] < self.k:
                continue
            recovered.append(packet)
            for slot in slots_of[packet]:
                if packet in packets_in[slot]:
                    packets_in[slot].remove(packet)
                    if len(packets_in[slot]) == 1:
                        alone.append(slot)
        return recovered
