import subprocess
import sys

import numpy as np
import pytest

import sim
from sim.radio.memoryless import MemorylessFrames, Source
from sim.radio.models import MODELS
from tests.support import RECEIVERS, ROOT, point, radio

NEW_MODEL = """
import numpy as np, sim
from sim.radio import models
from sim.radio.bursts import FADED, Fates
from sim.radio.models.base import Option

class Erasure(models.ReceiverModel):
    name, reads, lacks = "erasure", (), ("hard", "soft")
    options = {"every": Option(2, "Which packets of a frame are lost.", (1, 9))}

    def receive(self, bursts, detailed=False):
        starts = bursts.frame_starts
        places = np.arange(starts[-1]) - np.repeat(starts[:-1], np.diff(starts))
        causes = np.where(places % self.setup.options["every"], 0, FADED).astype(np.uint8)
        return Fates(causes, np.diff(starts))

models.MODELS["erasure"] = Erasure
keys = {"receiver": {"model": "erasure", "every": 5}, "terminals": {"traffic": "constant"}}
keys |= {"channel": {"snr_db": 3}, "sweep": {"experiment": ["network", "frames"]}}
for point in sim.run(keys, jobs=1).points:
    print(point.metrics["packet_loss_rate"].value, point.notes[-1])
try:
    sim.load(keys, {"receiver.every": 10, "receiver.cancellation": "hard"})
except sim.InputError as error:
    print(error)
"""


def test_a_new_model_is_one_class_and_one_entry_in_the_registry():
    out = subprocess.check_output([sys.executable, "-c", NEW_MODEL], cwd=ROOT, text=True)
    assert out.count("0.2 channel.snr_db has no effect on the erasure model.") == 2
    assert "receiver.every: 10 is above the limit" in out
    assert "the erasure model cannot represent hard" in out


@pytest.mark.parametrize("name", MODELS)
def test_a_frames_fates_depend_on_no_other_frame(name):
    model = radio({"receiver": RECEIVERS[name], "channel": {"snr_db": 10}}).make()
    bursts, _ = MemorylessFrames([Source(7, False, {1: 1, 2: 2}, 0.8)], 10, 1).draw(5, 12)
    together = model.receive(bursts, True)
    apart = [model.receive(bursts.frame(at), True) for at in reversed(range(12))][::-1]
    assert together.causes.tolist() == np.concatenate([each.causes for each in apart]).tolist()
    assert list(together.slots) == [each.slots[0] for each in apart]
    assert 0 < np.count_nonzero(together.causes) < together.causes.size


@pytest.mark.parametrize("name", ["waveform", "table", "sinr"])
def test_the_three_ways_to_give_the_level_are_one(name):
    base = {"experiment": "frames", "duration": "40 frames", "code": "wimax-576-3/4a"}
    base |= {"receiver": RECEIVERS[name] | ({"threshold_db": 2} if name == "sinr" else {})}
    levels = {"snr_db": 10 * np.log10(6), "esn0_db": 10 * np.log10(3), "ebn0_db": 10 * np.log10(4)}
    counts = [point(base, channel={key: level}).counts for key, level in levels.items()]
    assert (
        counts[0] == counts[1] == counts[2] != point(base, channel__esn0_db=levels["snr_db"]).counts
    )


def test_a_spread_is_shared_by_a_packets_replicas_on_the_waveform():
    model = radio(
        {"channel": {"fading": "none", "spread_db": 4}, "receiver": {"decoder": "aloha"}}
    ).make()
    bursts, _ = MemorylessFrames([Source(10, True, {2: 1}, 1.0)], 10, 1).draw(0, 100)
    levels = {}
    for frame, slots in enumerate(model.receive(bursts, True).slots):
        for slot in slots.values():
            for packet, gain in zip(slot.packets, slot.gains, strict=True):
                assert levels.setdefault((frame, packet), gain) == gain
    levels_db = 20 * np.log10([*levels.values()])
    assert levels_db.mean() == pytest.approx(15, abs=4 * 4 / 1000**0.5)
    assert levels_db.std() == pytest.approx(4, abs=4 * 4 / 2000**0.5)


def test_a_table_takes_a_spread_only_where_no_replica_would_share_it():
    keys = {
        "receiver": RECEIVERS["table"],
        "channel": {"fading": "none", "snr_db": 6, "spread_db": 6},
    }
    with pytest.raises(sim.InputError, match="cannot represent a spread that replicas share"):
        sim.load(keys)
    lone = {"policy": {"replicas": 1}, "traffic": {"model": "constant", "load": 0.1}}
    loss = point(keys, terminals=lone, duration="4000 frames").metrics["packet_loss_rate"]
    assert loss.value == pytest.approx(0.2, abs=0.06)  # under about 1 dB, 0.83 deviations down
