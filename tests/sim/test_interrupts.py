import signal

import pytest
from pydantic import TypeAdapter

import sim
from sim.stats import arrays
from tests.support import LOSSLESS


def test_ctrl_c_while_a_point_is_stored_keeps_the_point_and_exits_as_interrupted(
    cli, write, monkeypatch, interruptible
):
    rint = arrays.np.rint
    with monkeypatch.context() as patch:  # it is called while pydantic writes an array
        patch.setattr(arrays.np, "rint", lambda x: signal.raise_signal(signal.SIGINT) or rint(x))
        status, _, err = cli(write(LOSSLESS), "--no-plots", "--jobs=1")
    assert (status, "Traceback" in err) == (130, False)
    assert sim.read("results/link").points[0].counts.delivered


def test_ctrl_c_that_pydantic_has_wrapped_anywhere_else_is_still_an_interrupt(
    cli, write, monkeypatch
):
    def interrupt(_):
        raise KeyboardInterrupt

    def dump(*_):
        TypeAdapter(arrays.Array).dump_python(arrays.np.ones(2))

    monkeypatch.setattr(arrays.np, "rint", interrupt)
    with pytest.raises(Exception, match="KeyboardInterrupt"):
        dump()
    monkeypatch.setattr("sim.cli.simulate.load", dump)
    assert cli(write(LOSSLESS))[0] == 130
