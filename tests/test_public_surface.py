"""Nothing that a release offered is ever dropped: names, parameters, defaults and flags.

`releases/` has each release's surface, as `tests/support/surface.py` describes it.
"""

import json
from pathlib import Path

import pytest

from tests.support import surface

RELEASES = sorted(Path(__file__).with_name("releases").glob("*.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def breaks(old, new):
    """Yield what would fail, or mean something else, in a call that fitted the `old` parameters."""
    names = [own.lstrip("*").partition("=")[0] for own in new]
    for place, parameter in enumerate(old):
        name, _, default = parameter.lstrip("*").partition("=")
        if name not in names:
            yield f"{name} is gone"
            continue
        present = new[names.index(name)]
        if parameter[0] != "*" and (present[0] == "*" or names.index(name) != place):
            yield f"{name} has moved"
        if default and present.partition("=")[2] != default:
            yield f"{name} has another default"
    known = {own.lstrip("*").partition("=")[0] for own in old}
    for name, present in zip(names, new, strict=True):
        if name not in known and "=" not in present:
            yield f"{name} is newly required"


def test_the_comparison_finds_each_kind_of_break():
    old = ["a", "b=1", "*c=2"]
    assert not list(breaks(old, ["a=0", "b=1", "c=2", "*d=3"]))
    for new in (["a", "b=1"], ["b=1", "a", "*c=2"], ["a", "*b=1", "*c=2"], ["a", "b=1", "*c=3"]):
        assert list(breaks(old, new))
    assert list(breaks(old, [*old, "*d"]))


def test_every_name_and_parameter_is_kept(released):
    present, faults = surface.python_surface(), []
    for name, members in released["python"].items():
        for member, old in members.items():
            if member not in present.get(name, ()):
                faults.append(f"{name}.{member} is gone")
            elif old is not None:
                faults += [f"{name}.{member}: {own}" for own in breaks(old, present[name][member])]
    assert not faults


def test_every_command_and_flag_is_kept(released):
    present, faults = surface.command_surface(), []
    for command, flags in released["commands"].items():
        for flag, old in flags.items():
            new = present.get(command, {}).get(flag)
            if not (
                new
                and (new["default"], new["values"]) == (old["default"], old["values"])
                and new["required"] <= old["required"]
                and (not new["choices"] or set() < set(old["choices"]) <= set(new["choices"]))
            ):
                faults.append(f"{command} {flag}: {old} became {new}")
        added = present.get(command, {}).items()
        faults += [f"{command} needs {f}" for f, new in added if new["required"] and f not in flags]
    assert not faults
