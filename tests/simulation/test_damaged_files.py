"""Checkpoints and saved studies whose figures no study could have given."""

import math
from functools import partial

import chex
import numpy as np
import pytest

import jaxur as ju
from jaxur.runtime import archive


def last(y):
    return y[-1]


CURVE = partial(ju.power_curve, last, 20, [0, -5], reps=200)


def rewritten(path, change):
    """The same file after ``change(header, arrays)``, as a sound archive."""
    header, arrays = archive.read(path, path.read_bytes())
    change(header, arrays)
    archive.write(copy := path.with_name("changed"), header, arrays)
    return copy


def array(name, change):
    return lambda header, arrays: arrays.update({name: change(arrays[name])})


def stage(i, record):
    return lambda header, arrays: header["stages"].__setitem__(i, record)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    CURVE(checkpoint=(path := tmp_path_factory.mktemp("study") / "run"))
    return path


@pytest.mark.parametrize(
    "change",
    [
        array("1 state 0", lambda counts: counts + 6400),
        array("1 state 0", lambda counts: -counts),
        array("1 state 0", lambda counts: counts + 0.5),
        array("1 state 0", lambda counts: counts * np.nan),
        array("1 state 0", lambda counts: counts[:1]),
        array("1 state 0", lambda counts: counts.astype(str)),
        array("0 state 0", lambda quantiles: quantiles[..., ::-1]),
        array("0 state 2", lambda failed: failed + 201),
        stage(1, [6400, 1, False]),
        stage(1, [100, 1, True]),
        stage(1, [3, 1, False]),
        stage(1, [-1, 1, False]),
        stage(1, [100, 0, False]),
        stage(1, [0, 1, False]),
        stage(1, ["200", 1, True]),
        stage(1, [200, 2, True]),
        stage(0, [100, 1, False]),
        lambda header, arrays: header.pop("stages"),
        lambda header, arrays: header.pop("kind"),
    ],
)
def test_an_impossible_checkpoint_is_refused_and_left_alone(finished, change):
    before = (path := rewritten(finished, change)).read_bytes()
    with pytest.raises(ValueError, match="changed is damaged"):
        CURVE(checkpoint=path)
    assert path.read_bytes() == before


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "change"),
    [
        (partial(ju.simulate, last, 20, reps=200), lambda values: values[:50]),
        (partial(ju.size_curve, partial(ju.adf, lags=0), 20, reps=200), lambda n: n + 201),
        (partial(ju.power_curve, last, math.inf, -5, reps=200), lambda n: n + 1000),
        (partial(CURVE, sampler="mixture", reps=6000), lambda sums: 32 * sums),
        (
            partial(CURVE, sampler="mixture", reps=6000),
            lambda sums: np.c_[sums[:, :1] + 1, sums[:, 1:]],
        ),
    ],
)
def test_every_kind_of_state_is_checked(tmp_path, study, change):
    whole = study(checkpoint=(path := tmp_path / "run"))
    chex.assert_trees_all_equal(study(checkpoint=path), whole)
    final = len(archive.read(path, path.read_bytes())[0]["stages"]) - 1
    with pytest.raises(ValueError, match="paths cannot give"):
        study(checkpoint=rewritten(path, array(f"{final} state 0", change)))


def field(name, change):
    def edit(header, arrays):
        array(header["fields"]["dict"][name]["array"], change)(header, arrays)

    return edit


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (field("power", lambda power: power + 32), "its power is not between 0 and 1"),
        (field("se", lambda se: -1 - se), "its se is not"),
        (field("failed", lambda failed: failed + 201), "its failed is not between 0 and 200"),
        (field("power", lambda power: power[:1]), "its power and its standard errors differ"),
        (lambda header, arrays: header["fields"]["dict"].pop("power"), "a part of it is missing"),
        (lambda header, arrays: header.update(kind="Curve"), "a part of it is missing"),
    ],
)
def test_an_impossible_saved_study_is_refused(finished, change, fault):
    ju.save(CURVE(checkpoint=finished), path := finished.with_name("saved"))
    with pytest.raises(ValueError, match=f"changed is damaged: {fault}"):
        ju.load(rewritten(path, change))
