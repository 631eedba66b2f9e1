import pytest

import sim
from sim.radio.bursts import SILENT, Bursts
from tests.support import RECEIVERS, point, radio, warning, warnings

FRAMELESS = {
    "experiment": "frames",
    "frame": {"slots": 200},
    "terminals": {
        "traffic": {"model": "constant", "load": 0.5},
        "policy": {"name": "bernoulli", "p": 0.0262},
    },
    "receiver": {"model": "collision", "cancellation": "hard"},
    "duration": "5000 frames",
}
LOST = {"name": "bernoulli", "p": 0.1, "silent": "lost"}


def test_frameless_aloha_loses_those_that_draw_no_slot_and_waiting_says_so():
    assert warning(point(FRAMELESS), "silent_waits").keys == ("terminals.policy.silent",)
    result, silent = point(FRAMELESS, terminals__policy__silent="lost"), 0.9738**200
    assert abs(result.causes["silent"] - 5e5 * silent) < 4 * (5e5 * silent) ** 0.5
    assert result.metrics["packet_loss_rate"].value == pytest.approx(5.2e-3, rel=0.1)
    assert "silent_waits" not in warnings(result)


@pytest.mark.parametrize("model", RECEIVERS)
def test_a_model_makes_the_same_of_the_others_as_if_the_silent_were_not_there(model):
    keys = {"receiver": RECEIVERS[model], "terminals": {"policy": LOST}}
    frames = [[[], [0, 1], [], [1], [4]], [[]], [[2], [2, 3], []]]
    found = radio(keys).make().receive(Bursts.of(3, frames), True)
    plain = radio(keys, {"terminals.policy.silent": "waits"}).make()
    sent = plain.receive(Bursts.of(3, [[each for each in own if each] for own in frames]), True)
    assert found.causes[[0, 2, 5, 8]].tolist() == [SILENT] * 4
    assert found.causes[[1, 3, 4, 6, 7]].tolist() == sent.causes.tolist()
    assert {slot: sorted(each.packets) for slot, each in found.slots[0].items()} == {
        0: [1],
        1: [1, 3],
        4: [4],
    }
    assert found.slots[0][4].equations == [[4]] * len(sent.slots[0][4].equations)


def test_in_a_network_it_is_a_failed_attempt_that_a_retry_can_mend(cli, write):
    keys = {"receiver": {"model": "collision", "max_collision": 99}, "terminals": {"policy": LOST}}
    for retries in 0, 1:
        result, expected = point(keys, terminals__retries=retries), 0.9 ** (10 * (1 + retries))
        assert set(result.causes) == {"silent"}
        assert abs(result.metrics["packet_loss_rate"].value - expected) < 4 * 0.5 / 5000**0.5
    cli(write(keys | {"duration": "40 frames"}), "--trace", "--no-plots", "--jobs=1")
    packets = sim.read("results/link").trace()["packets"].to_pandas()
    silent = packets[packets.cause == "silent"].packet.iloc[0]
    assert "drew no slot" in cli("inspect", "results/link", "--packet", silent)[1]
    assert cli("inspect", "results/link", "--frame", 25)[0] == 0


def test_another_word_is_refused_at_its_key():
    with pytest.raises(sim.InputError, match=r"policy.silent: .*waits or lost"):
        sim.load({"terminals": {"policy": LOST | {"silent": "drop"}}})
