import pytest

import sim
from sim.radio.models.waveform import WaveformModel

BASE = {"duration": "30 frames", "warmup": 0, "receiver": {"max_collision": 3}}


def outcome(keys, changes):
    try:
        return sim.run(sim.load(keys, changes), jobs=1)
    except sim.InputError as error:
        return str(error)


@pytest.mark.parametrize(
    "keys",
    [
        {"terminals.retries": 1, "terminals.traffic.load": 0.8},
        {"terminals.traffic.load": 0.1},
        {"link.receivers": 2, "channel.frequency_offset": "50 Hz", "channel.spread_db": 3},
        {"receiver.headers": "detected", "frame.seeds": 16, "terminals.traffic.load": 1.2},
    ],
    ids=["retries", "empty frames", "receivers", "past a limit"],
)
def test_frames_of_real_bits_fare_in_blocks_as_they_do_alone(keys, monkeypatch, request):
    sizes, decode = [], WaveformModel.decode

    def counted(self, frames, detailed):
        sizes.append(len(frames))
        return decode(self, frames, detailed)

    monkeypatch.setattr(WaveformModel, "decode", counted)
    together = outcome(BASE, keys)
    assert max(sizes) > 1
    assert ("raise frame.seeds" in str(together)) == ("limit" in request.node.name)
    monkeypatch.setattr(WaveformModel, "frames_at_once", classmethod(lambda *_: 1))
    assert outcome(BASE, keys) == together
