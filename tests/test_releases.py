"""Programs and model files written for a release keep working."""

import inspect
import json
from functools import reduce
from pathlib import Path

import pytest

import hawkes_sym as hs
from hawkes_sym.cli.main import cli

RELEASED = json.loads((Path(__file__).parent / "data" / "released_interface.json").read_text())


@pytest.mark.parametrize("name", RELEASED["calls"])
def test_every_released_call_is_still_accepted(name):
    found, released = reduce(getattr, name.split("."), hs), RELEASED["calls"][name]
    now = inspect.signature(found).parameters if released else {}
    for place, (argument, kind, default) in enumerate(released):
        assert now[argument].kind.name == kind
        assert kind in ("KEYWORD_ONLY", "VAR_KEYWORD") or list(now)[place] == argument
        assert default is None or repr(now[argument].default) == default
    added = [x for key, x in now.items() if key not in [entry[0] for entry in released]]
    assert all(x.default is not x.empty or x.kind.name.startswith("VAR") for x in added)


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_every_released_flag_is_still_accepted(command):
    assert set(RELEASED["flags"][command]) <= {flag for option in cli.commands[command].params for flag in option.opts}


def test_a_file_of_format_1_opens_whole(tmp_path):
    text = 'format = 1\nnames = ["a", "b"]\nbaseline = ["mu", 2]\nkernel = [["n*exp(-t)", 0], ["(1 + t)^-3", 0]]'
    (tmp_path / "model.toml").write_text(text)
    model = hs.load_model(tmp_path / "model.toml")
    assert model.names == ("a", "b")
    assert model.subs(mu=1, n=0.5).rates == pytest.approx([2, 3])
