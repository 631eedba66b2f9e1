"""Whatever measures, traces or answers goes by the times that a receiver gives."""

from collections import deque

import pytest
import simpy

import sim
from sim.network import simpy_internals
from sim.network.receiver import Receiver
from sim.network.records import Decoded, Reception
from tests.support import FRAME_S, aloha


class Late(Receiver):
    """Decides each attempt alone, 2.5 frames after its frame. A packet's first attempt fails."""

    memory = 3

    def __init__(self, *_, **__):
        self._sent = deque()

    def put(self, frame):
        if frame.packets:
            self._sent.append(frame)

    def advance(self, frame, now_s):
        frame.reception, found = Reception([], 0, 0), []
        while self._sent and self._sent[0].index + self.memory <= frame.index:
            sent = self._sent.popleft()
            for at, packet in enumerate(sent.packets):
                cause = "faded" if packet.attempts == 1 else None
                found.append(Decoded(now_s - FRAME_S / 2, sent, [at], [cause]))
        return found


def test_a_receiver_may_give_packets_later_than_their_frame(monkeypatch, tmp_path, undrawn):
    monkeypatch.setattr("sim.study.experiments.network.CommonFrames", Late)
    keys = aloha(0.01, retries=1, backoff=0) | {"duration": "3000 frames"}
    results = sim.run(keys, out=tmp_path, jobs=1, trace=True)
    (result,), packets = results.points, results.trace()["packets"].to_pandas()
    done = packets[packets.measured & (packets.fate == "delivered")]
    assert len(done) == result.counts.delivered > 250
    # The failure is known 3 frames on, and word of it takes the round trip of 9.
    on_the_way = (3 + 9 + 3.5) * FRAME_S + 0.25
    assert (done.finished_s - done.first_sent_s).tolist() == pytest.approx([on_the_way] * len(done))
    delay = result.metrics["delay_mean"].value
    assert delay == pytest.approx((done.finished_s - done.generated_s).mean())
    parts = result.delay_parts["mean"]
    assert (parts["air"], sum(parts.values())) == pytest.approx((4.5 * FRAME_S, delay))
    assert done.delay_air_s.mean() == pytest.approx(4.5 * FRAME_S)


def test_our_timer_and_process_have_all_that_simpys_own_have():
    env = simpy.Environment()

    def life(log):
        log.append(env.now)
        try:
            yield env.timeout(5)
        except simpy.Interrupt:
            log.append(env.now)
        return "done"

    ours, theirs = [], []
    eager, plain = simpy_internals.EagerProcess(env, life(ours), 0), env.process(life(theirs))
    assert (ours, theirs) == ([0], [])
    assert vars(plain).keys() == vars(eager).keys() - {"rank"}
    assert vars(env.timeout(1)).keys() - {"_delay"} == vars(simpy_internals.Timer(env, 1, 2)).keys()
    env.run(2)
    eager.interrupt()
    assert (env.run(eager), ours) == ("done", [0, 2])


def test_timers_go_by_priority_and_eager_processes_by_rank():
    env, order = simpy.Environment(), []
    turn = env.event()

    def wait(name, event):
        yield event
        order.append(name)

    for priority in 3, 2:
        env.process(wait(f"timer {priority}", simpy_internals.Timer(env, 1, priority)))
    env.process(wait("timeout", env.timeout(1)))
    for rank in 7, 4:
        simpy_internals.EagerProcess(env, wait(rank, turn), rank)
    simpy_internals.resume_by_rank(turn)
    turn.succeed()
    env.run()
    assert order == [4, 7, "timeout", "timer 2", "timer 3"]
