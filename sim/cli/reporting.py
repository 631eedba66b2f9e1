"""The `report` command."""

from argparse import Namespace
from collections.abc import Callable, Iterable, Mapping
from functools import partial

from sim.cli.capacity import show_capacity
from sim.cli.display import print_notes, say, show
from sim.cli.optimization import show_optimum
from sim.errors import InputError
from sim.notes import Note, warning, warnings_first
from sim.study.reading import stored
from sim.study.running import RESOLVED
from sim.study.search.capacity import running as capacity
from sim.study.search.optimizer import running as optimizer
from sim.study.storage import searches
from sim.study.storage.folder import Folder
from sim.study.storage.publishing import write_documents
from sim.study.storage.searches import CapacityRecord, OptimumRecord
from sim.version import __version__
from sim.views import capacity as capacity_views
from sim.views import exports, grids, optimum, summary, unit_exports, wording
from sim.views.notebook import samples_of, theories_of
from sim.views.report import documents


class _Output:
    """Standard output, which takes every table or else one JSON document."""

    def __init__(self, *, as_json: bool) -> None:
        self._as_json, self.is_used = as_json, False

    def put(self, show_tables: Callable[[], None], json_text: Callable[[], str]) -> None:
        if not self._as_json:
            show_tables()
        elif not self.is_used:
            print(json_text(), flush=True)
        self.is_used = True


def report_command(arguments: Namespace) -> int:
    """Redraw the folder's run and its searches. One that cannot be does not stop the others."""
    folder, output = Folder(arguments.folder), _Output(as_json=arguments.json)
    kinds = {CapacityRecord: _capacity, OptimumRecord: _optimum}
    steps = [partial(each, folder) for kind, each in kinds.items() if searches.is_in(folder, kind)]
    if folder.manifest.points or not steps:
        steps.insert(0, partial(_run, folder, units=arguments.units))
    status = 0
    for step in steps:
        try:
            step(output)
        except InputError as error:
            say(str(error))
            status = status if isinstance(error, searches.UnreadableError) else 2
    return status if output.is_used else 2


def _remarks(releases: Iterable[str]) -> list[Note]:
    return [
        warning(
            "old_release",
            f"These figures are as release {release} stored them: run the scenario again for those "
            f"of {__version__}",
        )
        for release in sorted({*releases} - {__version__})
    ]


def _run(place: Folder, output: _Output, *, units: bool) -> None:
    found = stored(place.path)
    folder, results, pooled = found.folder, found.results, found.pooled
    if not any(point.metrics for point in results.points):
        raise InputError(f"{folder.path} holds no finished point: {results.points[0].error}")
    remarks = _remarks(found.releases())
    output.put(
        lambda: show(results.name, grids.grids(results, pooled), summary.answer(results, pooled)),
        lambda: exports.as_json(results),
    )
    scenario = (folder.read(RESOLVED) or b"").decode()
    folder.claim(["results.csv", "report.html"])
    folder.supersede(exports.tables(results, pooled))
    if units:
        folder.supersede(unit_exports.tables(samples_of(results)))
    pages = documents(results, pooled, theories_of(results), found.described(), scenario, remarks)
    write_documents(folder.supersede, results.name, pages)
    print_notes(warnings_first([*remarks, *wording.notes_of(results.points)]))
    for point in (point for point in results.points if point.error):
        say(f"{wording.describe(point.parameters)}: {point.error}")
    say(f"The report is {folder.path / 'report.html'}.")


def _capacity(folder: Folder, output: _Output) -> None:
    record, release = searches.read(folder, CapacityRecord)
    output.put(lambda: show_capacity(record), lambda: capacity_views.as_json(record.points))
    _restore(folder, capacity_views.tables(record.points))
    capacity.draw(record, folder.path, remarks := _remarks([release]))
    print_notes(warnings_first([*remarks, *wording.notes_of(record.points)]))
    say(f"The report is {folder.path / capacity.REPORT}.")


def _optimum(folder: Folder, output: _Output) -> None:
    record, release = searches.read(folder, OptimumRecord)
    output.put(lambda: show_optimum(record), lambda: optimum.as_json(record.points))
    _restore(folder, optimizer.files(record))
    optimizer.draw(record, folder.path, remarks := _remarks([release]))
    print_notes(warnings_first([*remarks, *wording.notes_of(record.points)]))
    say(f"The report is {folder.path / optimizer.REPORT}.")


def _restore(folder: Folder, files: Mapping[str, bytes]) -> None:
    """Write those that are gone. The others are as the search wrote them, or have been edited."""
    folder.write({name: data for name, data in files.items() if not (folder.path / name).exists()})
