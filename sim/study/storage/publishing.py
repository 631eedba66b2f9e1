"""Writing pages and plots, which come after the numbers and must never cost them."""

import warnings
from collections.abc import Callable, Iterable, Mapping

from sim.views.chart import Chart

Write = Callable[[Mapping[str, bytes]], object]


def write_documents(
    write: Write, name: str, documents: tuple[dict[str, bytes], list[Chart]]
) -> None:
    pages, charts = documents
    write(pages)
    write(pictures(name, charts, "plots/"))


def pictures(name: str, charts: Iterable[Chart], prefix: str) -> dict[str, bytes]:
    """Return each chart as PNG and PDF. One that cannot be drawn is left out, with a warning."""
    files, faults = dict[str, bytes](), dict[str, str]()
    with warnings.catch_warnings(record=True) as caught:
        for chart in charts:
            try:
                from sim.views.figures import drawing

                files |= drawing.files(prefix + chart.file, drawing.figure_of, chart, name)
            except Exception as error:
                faults[chart.file] = f"{type(error).__name__}: {error}"
    for message in {str(each.message): each.message for each in caught}.values():
        warnings.warn(message, stacklevel=2)  # once, and not for each chart
    if faults:
        cause = next(iter(faults.values()))
        warnings.warn(f"matplotlib could not draw {', '.join(faults)} ({cause})", stacklevel=2)
    return files
