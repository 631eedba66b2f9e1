"""The `report` command."""

from argparse import Namespace

from sim.cli.display import print_notes, say, show
from sim.errors import InputError
from sim.notes import warning, warnings_first
from sim.study.reading import stored
from sim.study.running import RESOLVED
from sim.study.storage.publishing import write_documents
from sim.version import __version__
from sim.views import exports, grids, summary, unit_exports, wording
from sim.views.notebook import samples_of, theories_of
from sim.views.report import documents


def report_command(arguments: Namespace) -> int:
    found = stored(arguments.folder)
    folder, results, pooled = found.folder, found.results, found.pooled
    if not any(point.metrics for point in results.points):
        raise InputError(f"{folder.path} holds no finished point: {results.points[0].error}")
    remarks = [
        warning(
            "old_release",
            f"These figures are as release {release} stored them: run the scenario again for those "
            f"of {__version__}",
        )
        for release in sorted(found.releases() - {__version__})
    ]
    if arguments.json:
        print(exports.as_json(results), flush=True)
    else:
        show(results.name, grids.grids(results, pooled), summary.answer(results, pooled))
    scenario = (folder.read(RESOLVED) or b"").decode()
    folder.claim(["results.csv", "report.html"])
    folder.supersede(exports.tables(results, pooled))
    if arguments.units:
        folder.supersede(unit_exports.tables(samples_of(results)))
    pages = documents(results, pooled, theories_of(results), found.described(), scenario, remarks)
    write_documents(folder.supersede, results.name, pages)
    missing = [f"{wording.describe(p.parameters)}: {p.error}" for p in results.points if p.error]
    print_notes(warnings_first([*remarks, *wording.notes_of(results.points)]))
    for line in missing:
        say(line)
    say(f"The report is {folder.path / 'report.html'}.")
    return 0
