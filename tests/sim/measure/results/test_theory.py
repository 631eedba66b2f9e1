import pytest

import mac
import sim
from sim.measure.results.theory import Theory, theory_of
from sim.views.figures import drawing

CRDSA = {
    "experiment": "frames",
    "frame": {"slots": 50},
    "receiver": {"model": "collision", "cancellation": "hard"},
    "terminals": {"policy": {"replicas": 3}, "traffic": {"load": 0.4}},
}


def theory(changes):
    return theory_of(sim.load(CRDSA, changes).points[0].settings)


def test_theory_is_given_only_where_it_holds():
    threshold = pytest.approx(0.8185, abs=1e-4)
    assert theory({}) == Theory(mac.error_floor({3: 1}, 50, 0.4), threshold)
    assert theory({"terminals.traffic": "constant"}).floor == mac.error_floor(
        {3: 1}, 50, 0.4, constant=True
    )
    assert theory({"terminals.traffic.load": 0.9}) == Theory(None, threshold)
    assert theory({"receiver.max_collision": 2}).floor is None
    groups = [{"traffic": {"load": 0.1}}, {"traffic": {"load": 0.3}, "policy": {"replicas": 3}}]
    mixed = pytest.approx(mac.error_floor({2: 0.25, 3: 0.75}, 50, 0.4))
    assert theory({"terminals": groups}) == Theory(mixed, None)
    retries = {"experiment": "network", "terminals.retries": 1}
    for changes in {"receiver.max_rounds": 9}, {"receiver.model": "sinr"}, retries:
        assert theory(changes) is None


def test_a_sweep_draws_the_floor_and_the_threshold_beside_its_loss(tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr(drawing, "render", lambda figure, kind: figures.append(figure) or b"")
    keys = {"sweep": {"terminals.traffic.load": [0.2, 0.4, 0.9]}, "duration": "1e5 frames"}
    points = sim.run(CRDSA | keys, out=tmp_path, jobs=1).points
    axes = next(f.axes[0] for f in figures if f.axes[0].get_ylabel().startswith("Packet loss"))
    floor, threshold = (line.get_xydata() for line in axes.lines[-2:])
    assert threshold[0, 0] == pytest.approx(0.8185, abs=1e-4)
    assert floor[:, 0].tolist() == [0.2, 0.4]
    lost = points[0].counts.lost
    assert floor[0, 1] * points[0].counts.generated == pytest.approx(
        lost, abs=4 * (2.5 * lost) ** 0.5
    )
