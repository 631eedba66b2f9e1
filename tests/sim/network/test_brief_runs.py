"""A run that only sums takes short cuts. A traced run takes none, and both give the same."""

import dataclasses
import json

import pytest

import mac
import sim
from sim.network.frozen import quick_maker
from tests.support import leaves

RUSH = {"replications": 1, "duration": "12 h", "warmup": "3 h", "receiver.threshold_db": 0}
RUSH |= {"terminals.count": 150, "terminals.traffic.interval": "2 h", "frame.slots": 100}


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("leo_rush", RUSH | {"terminals.queue_limit": 3, "terminals.deadline": "5 h"}),
        ("leo_rush", RUSH | {"terminals.traffic.message": "40 B", "stop.lost_packets": 10**6}),
        ("leo_rush", RUSH | {"frame.start": "slot", "terminals.count": 30}),
        ("threshold_aloha", {"duration": "40 frames", "warmup": "5 frames"}),
    ],
)
def test_the_short_cuts_change_no_figure(name, keys, tmp_path, undrawn):
    scenario = sim.load(name, keys)
    brief = sim.run(scenario, jobs=1).points
    traced = sim.run(scenario, jobs=1, out=tmp_path, trace=True).points
    for ours, plain in zip(brief, traced, strict=True):
        assert ours.counts.delivered > 20
        assert _figures(ours) == pytest.approx(_figures(plain), abs=1e-9)


def _figures(point):
    return leaves(json.loads(json.dumps(dataclasses.asdict(point))))


def test_a_quickly_made_context_is_the_frozen_one():
    fields = range(len(dataclasses.fields(mac.PolicyContext)))
    context = quick_maker(mac.PolicyContext)(*fields)
    assert context == mac.PolicyContext(*fields) and type(context) is mac.PolicyContext
    with pytest.raises(dataclasses.FrozenInstanceError):
        context.slots = 3
