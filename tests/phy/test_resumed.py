"""The schedule of the sliding soft receiver."""

import numpy as np
import pytest

import phy
from phy import kernels
from phy.resumed import most_doubts


def doubt(beliefs):
    return (np.cosh(beliefs / 2) ** -2).mean()


@pytest.mark.parametrize("mean_llr", [0.9, 1.3])
def test_the_bound_on_doubt_is_where_an_iteration_gains_about_so_much(mean_llr):
    graph, rng = phy.wimax().graph, np.random.default_rng(0)
    beliefs = rng.normal(-mean_llr, (2 * mean_llr) ** 0.5, (320, 576)).astype(np.float32)
    before, messages = doubt(beliefs), np.ones((320, graph.variable.size), np.float32)
    state = np.arange(320), beliefs, messages, 1, np.empty(320, bool)
    kernels.soft.decode_packets(graph, *state, kernels.soft.decoder_memory(graph))
    gain = before - doubt(beliefs)
    strict, lenient = most_doubts(graph, np.array([3 * gain, gain]))
    assert strict < before < lenient


@pytest.mark.parametrize("checks", [[], [range(576)]])
def test_a_word_that_needs_no_checks_is_decoded_whatever_the_code(checks):
    assert most_doubts(phy.Code(576, checks).graph, np.array([0.04])) == 0.25
