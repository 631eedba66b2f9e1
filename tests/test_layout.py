"""Rules of the source that import-linter cannot state."""

import re

from sim.scenario.experiments import EXPERIMENTS
from sim.scenario.schema.settings import EXPERIMENT_NAMES
from sim.study.experiments import RUNNERS
from tests.support import ROOT


def files_with(pattern, *folders):
    paths = (path for folder in folders for path in (ROOT / folder).rglob("*.py"))
    found = (path for path in paths if re.search(pattern, path.read_text("utf-8")))
    return sorted(path.relative_to(ROOT).as_posix() for path in found)


def test_the_network_and_the_meter_get_small_records_and_not_the_settings():
    assert files_with(r"import .*\bSettings\b", "sim/network", "sim/measure", "sim/radio") == [
        "sim/measure/plan.py",
        "sim/measure/results/link.py",
        "sim/measure/results/theory.py",
        "sim/network/plan.py",
    ]


def test_one_file_each_uses_the_private_parts_of_simpy_and_of_numba():
    source = "sim", "phy", "mac", "_seekdecode"
    simpy_s = r"\._(ok|value|generator|target|resume|queue)\b|callbacks\.sort"
    assert files_with(f"(?s)import simpy.*({simpy_s})", *source) == [
        "sim/network/simpy_internals.py"
    ]
    assert files_with(r"compiled\._|numba\.core import caching", *source) == [
        "_seekdecode/kernels.py"
    ]


def test_numba_still_has_the_private_names_that_the_cache_overrides():
    import numba
    from numba.core import caching

    for name in "_dump", "_load_index", "_load_data", "_data_path":
        assert callable(getattr(caching.IndexDataCacheFile, name))
    cache = caching.FunctionCache(files_with)
    assert callable(cache._load_overload)
    assert {"_cache_file", "_impl"} <= vars(cache).keys()
    assert {"_version", "_index_path", "_source_stamp"} <= vars(cache._cache_file).keys()
    assert "_cache" in vars(numba.njit(files_with))


def test_every_experiment_has_its_key_its_rules_and_its_run():
    assert EXPERIMENT_NAMES == tuple(EXPERIMENTS) == tuple(RUNNERS)
