"""The names, flags and keys of every release are still there."""

import re

import pytest

import sim
from sim.scenario.fingerprint import fingerprint
from tests.release.frozen import Release
from tests.release.surface import surface


@pytest.fixture(params=["0.1.0", "0.2.0"])
def release(request):
    return Release(request.param)


def comparable(parameters):
    """A default that is a function prints with its address, which differs in every process."""
    return [
        (name, kind, default and re.sub(r"<function .*>", "a function", default))
        for name, kind, default in parameters
    ]


def test_every_public_name_still_takes_its_arguments(release):
    now, then = surface(), release.json("surface")
    assert set(then["scenarios"]) <= set(now["scenarios"])
    for command, flags in then["flags"].items():
        assert set(flags) <= set(now["flags"][command])
    for name, stored in then["signatures"].items():
        assert name in now["signatures"]
        if stored is None:
            continue
        old, new = comparable(stored), comparable(now["signatures"][name])
        by_position = [each for each in old if each[1] != "KEYWORD_ONLY"]
        assert new[: len(by_position)] == by_position, name
        assert all(each in new for each in old), name
        assert all(each in old or each[2] is not None for each in new), name


def test_every_key_is_still_read_and_has_its_default(release):
    stated, plain = (sim.load(keys).points[0].settings for keys in (release.json("keys"), {}))
    assert fingerprint(stated) == fingerprint(plain)
