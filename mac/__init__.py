"""Packets to bursts and equations to packets: fields, seeds, policies, the solver and theory."""

from mac.capture import capture_threshold
from mac.collision import peel
from mac.control import Broadcast, LoadController, Observation
from mac.field import Field
from mac.floor import error_floor
from mac.policies import POLICIES
from mac.policy import Discard, Outcome, PolicyContext, RepetitionPolicy, Wait
from mac.seeds import coefficients, interleavers
from mac.solver import Solution, solve
from mac.theory import aloha_throughput, full_rank_probability, threshold, throughput_bound

__all__ = [
    "POLICIES",
    "Broadcast",
    "Discard",
    "Field",
    "LoadController",
    "Observation",
    "Outcome",
    "PolicyContext",
    "RepetitionPolicy",
    "Solution",
    "Wait",
    "aloha_throughput",
    "capture_threshold",
    "coefficients",
    "error_floor",
    "full_rank_probability",
    "interleavers",
    "peel",
    "solve",
    "threshold",
    "throughput_bound",
]
