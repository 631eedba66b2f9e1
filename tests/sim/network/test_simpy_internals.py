"""What relies on the private parts of SimPy."""

import simpy

from sim.network import simpy_internals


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


def test_a_hop_moves_the_time_only_if_no_event_comes_first():
    env = simpy.Environment()
    env.timeout(2)
    assert simpy_internals.hop(env, 1.5) and env.now == 1.5
    assert not simpy_internals.hop(env, 2) and env.now == 1.5
    assert simpy_internals.hop(env, 1) and env.now == 1.5
