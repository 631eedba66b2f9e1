from sim.measure.results.capacity import Capacity, Targets
from sim.stats.estimate import Estimate
from sim.views.capacity_plot import answers_chart
from sim.views.figures.drawing import figure_of


def test_each_search_has_a_bar_in_its_variants_row():
    loads = {("A", 5): 0.5, ("A", 9): 1.5, ("B", 5): None, ("B", 9): 2.5}
    found = [
        Capacity({"variant": name, "channel.snr_db": level}, Estimate(load))
        for (name, level), load in loads.items()
    ]
    (axes,) = figure_of(answers_chart(found, Targets(0.01, None)), "").axes
    rows = [label.get_text() for label in axes.get_yticklabels()]
    bars = [(rows[round(bar.get_center()[1])], bar.get_width()) for bar in axes.patches]
    assert bars == [("A", 0.5), ("B", 0), ("A", 1.5), ("B", 2.5)]
    assert [text.get_text() for text in axes.texts] == ["0.500", "none", "1.50", "2.50"]
