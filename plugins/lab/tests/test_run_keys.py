import json
import pickle
from contextlib import contextmanager
from pathlib import Path

import attrs
import numpy as np
import pytest

import qkcore
from qk_lab import Identity, Parts

RELEASED = json.loads((Path(__file__).parent / "keys-e9dc560.json").read_text())
COMMANDS = json.loads((Path(__file__).parent / "command-keys-e9dc560.json").read_text())
Race = type(qkcore.create("min_finder", "race"))


class Keeper(qkcore.Executor):
    def run(self, circuit, shots, rng):
        raise NotImplementedError

    @contextmanager
    def session(self, key, seed=None):
        self.key = key
        yield 0


def key_of(*identity, **choices):
    with Parts(executor=Keeper(), **choices).session(*identity or ("sample", np.eye(2), 3)) as run:
        return run.executor.key


@pytest.mark.parametrize("choices", RELEASED)
def test_the_key_that_the_release_gave_is_still_known(choices):
    given = dict(choice.split("=", 1) for choice in choices.split())
    if "shots" in given:
        given["shots"] = int(given["shots"])
    try:
        key = key_of(**given)
    except qkcore.InputError as error:
        if "is installed" in str(error):
            pytest.skip(str(error))
        raise
    assert key.released == RELEASED[choices]


@pytest.mark.parametrize("line", COMMANDS)
def test_each_command_still_knows_the_key_that_the_release_gave(line, qk, monkeypatch):
    class Keyed(BaseException):
        pass

    def session(self, key, seed=None):
        raise Keyed(key.released)

    monkeypatch.setattr(qkcore.Executor, "session", session)
    Path("a.csv").write_text("x,y\n1,2\n3,5\n4,4\n")
    try:
        refusal = qk(line).stderr
    except Keyed as keyed:
        (key,) = keyed.args
    else:
        assert "is installed" in refusal
        pytest.skip(refusal)
    assert key == COMMANDS[line]


def test_a_new_option_changes_no_key_until_it_is_used():
    @attrs.frozen
    class race(Race):  # unregistered, it is described by the name of its class
        rounds: int = qkcore.option(5, "Another default.")
        caution: float = qkcore.option(1.0, "An option that a later version adds.")

    usual, upgraded, used = key_of(), key_of(min_finder=race()), key_of(min_finder=race(caution=2))
    assert (upgraded, upgraded.released) == (usual, usual.released)
    assert used != usual
    assert used.released is None


def test_a_new_setting_of_a_preset_changes_no_key(monkeypatch):
    pytest.importorskip("qk_ffqram")
    before = key_of(preset="poggiali-pair")
    preset = type(qkcore.create("preset", "poggiali-pair"))
    settings = preset().settings() | {"patience": 3, "distance": "hadamard:calibrate=64"}
    monkeypatch.setattr(preset, "settings", lambda self: settings)
    after = key_of(preset="poggiali-pair")
    assert (after, after.released) == (before, before.released)


def test_a_key_depends_on_what_is_set_and_not_on_how():
    rows = np.arange(6.0).reshape(3, 2)
    key = key_of(Identity("cluster", {"data": rows, "k": 2}))
    same = Identity("cluster", {"k": np.int64(2), "cells": None, "data": np.asfortranarray(rows)})
    assert key_of(same, encoder="stereographic:radius=1", min_finder="race") == key
    assert key.released is None
    assert key.versions["qkcore"] == qkcore.__version__
    assert pickle.loads(pickle.dumps(key)).versions == key.versions


def test_each_setting_makes_another_key():
    rows = np.arange(6.0).reshape(3, 2)
    usual = Identity("cluster", {"data": rows, "k": 2})
    settings = [
        {"data": rows.reshape(2, 3), "k": 2},
        {"data": rows + 1e-9, "k": 2},
        {"data": rows, "n_init": 2},
        {"data": rows, "k": range(2, 4)},
        {"data": rows, "k": 2, "tol": 0},
    ]
    keys = [key_of(Identity("cluster", each)) for each in settings]
    keys += [key_of(usual), key_of(attrs.evolve(usual, command="classify"))]
    keys += [key_of(usual, shots=99), key_of(usual, min_finder="race:rounds=2")]
    keys += [key_of(usual, min_finder="argmin"), key_of(usual, encoder="amplitude")]
    assert len(set(keys)) == len(keys)
