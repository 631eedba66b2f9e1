"""What each experiment reads and refuses. `sim.study.experiments` runs them."""

from sim.scenario.experiments.base import Experiment
from sim.scenario.experiments.bound import Bound
from sim.scenario.experiments.frames import Frames
from sim.scenario.experiments.network import Network
from sim.scenario.experiments.slot import Slot

EXPERIMENTS: dict[str, Experiment] = {
    each.name: each for each in (Network(), Frames(), Slot(), Bound())
}
