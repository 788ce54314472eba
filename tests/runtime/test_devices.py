"""One answer on any devices, processes and algorithms; and code that suits a GPU."""

import inspect
import json
import os
import re
import socket
import subprocess
import sys
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import on_devices
import pytest
from registry import ALL_TESTS, OF_SYSTEMS

import jaxur as ju
from jaxur import panel
from jaxur.simulation import dispatch
from jaxur.studies.rejections import AlongC
from jaxur.studies.run_options import parse_run
from jaxur.studies.samplers import problems
from jaxur.studies.samplers.reweighting import Weighted
from jaxur.studies.studied_statistic import parse_study

slow = pytest.mark.slow


def in_processes(*argument_lists, devices, **environment):
    """What each of these runs of on_devices.py prints. None outlives the time limit."""
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": str(devices)} | environment
    environment = {k: v for k, v in environment.items() if not k.lower().endswith("_proxy")}
    start = partial(subprocess.Popen, stdout=subprocess.PIPE, env=environment)
    running = [start([sys.executable, on_devices.__file__, *own]) for own in argument_lists]
    try:
        return [json.loads(p.communicate(timeout=240)[0].splitlines()[-1]) for p in running]
    finally:
        for process in running:
            process.kill()
            process.wait()


def assert_same(found, expected, devices):
    assert found.pop("devices") == devices
    assert found.keys() == expected.keys()
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, 1e-7, 1e-9, err_msg=name)


@slow
def test_three_devices_give_one_devices_answer():
    (found,) = in_processes(["studies"], devices=3)
    assert_same(found, on_devices.studies(), 3)


@slow
@pytest.mark.skipif(sys.platform == "win32", reason="JAX joins no CPU processes on Windows")
def test_two_processes_each_get_the_whole_answer_and_share_a_checkpoint(tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = str(probe.getsockname()[1])
    both = in_processes(*([str(tmp_path / f"run {rank}"), port, rank] for rank in "01"), devices=2)
    for found in both:
        assert_same(found, on_devices.studies(), 4)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["run 0", "run 0 b"]


@pytest.mark.sweep
def test_the_algorithms_for_gpus_give_the_cpus_answer():
    (found,) = in_processes(["studies,batches,algorithms"], devices=2, JAXUR_ALGORITHMS="gpu")
    assert_same(found, on_devices.studies() | on_devices.batches() | on_devices.algorithms(), 2)


def test_a_mesh_is_taken_from_the_call_or_the_context():
    mesh, study = jax.make_mesh((1,), ("x",)), partial(ju.simulate, on_devices.DF, 40, reps=100)
    with jax.set_mesh(mesh):
        within = study()
    np.testing.assert_array_equal(within.stat, study(mesh=mesh).stat)
    with pytest.raises(ValueError, match="mesh must be"):
        study(mesh=2)


@slow
def test_float32_has_the_same_draws():
    study = partial(ju.simulate, on_devices.DF, 40, reps=100)
    single = study(dtype="float32")
    assert single.stat.dtype == np.float32
    np.testing.assert_allclose(single.stat, study().stat, atol=1e-3)
    aimed = partial(ju.power_curve, on_devices.DF, 40, [-3, -10], target_se=0.002)
    np.testing.assert_allclose(aimed(dtype="float32").power, aimed().power, atol=2e-4)


def lowered(function, *arguments):
    return jax.export.export(jax.jit(function), platforms=["cuda"])(*arguments).mlir_module()


def assert_suits_a_gpu(text, length):
    """No host callback, no matrix product that TF32 may round, and no loop over time."""
    assert "callback" not in text
    products = re.findall(r"stablehlo\.dot_general.*", text)
    assert all("HIGHEST" in line for line in products)
    for condition in re.findall(r"cond \{(.*?)\} do", text, re.DOTALL):
        assert all(int(n) < length // 10 for n in re.findall(r"dense<(\d+)>", condition))


@slow
@pytest.mark.parametrize("name", ALL_TESTS)
def test_every_statistic_and_its_engine_lower_for_cuda(name):
    test, length = ALL_TESTS[name], 400
    if name in ("hegy", "canova_hansen"):
        test = partial(test, period=4)
    if "max_lags" in inspect.signature(test).parameters:
        test = partial(test, max_lags=2)
    shape = (length, 2) if name in OF_SYSTEMS else (2, length)
    subject, process = parse_study(test, ju.Panel(2) if name in panel.TESTS else None, length)
    job = AlongC(subject.statistic, process, np.zeros(1), length)
    texts = [lowered(lambda key: dispatch.in_a_trace(job, key, 0, 8, 1), np.zeros(2, np.uint32))]
    if name not in (
        "im_pesaran_shin",
        "fisher",
        "panic",
        "panel_point_optimal",
    ):  # whose traced lengths would be simulated
        texts.append(lowered(lambda y: test(y, pvalue=None).stat, jnp.zeros(shape)))
    for text in texts:
        # A likelihood's search has 60 steps.
        assert_suits_a_gpu(text, (2 if name == "leybourne_mccabe" else 1) * length)


@slow
@pytest.mark.parametrize(
    ("test", "process"),
    [
        (partial(ju.dfgls, max_lags=2), ju.LocalToUnity(ar=0.5, ma=0.3, initial="stationary")),
        (ju.kpss, None),
        (partial(ju.johansen, lags=0), ju.RandomWalks(2)),
        (lambda y: y.var(), None),
    ],
)
def test_weighted_paths_lower_for_cuda(test, process):
    subject, process = parse_study(test, process, 400)
    problem = problems.curve_problem(subject, process, 400, np.array([-9.0]), np.array(0.05), None)
    job = Weighted(problem, "invariant-sobol", parse_run(400, 1024, 0, None, False)).job
    text = lowered(lambda key: dispatch.in_a_trace(job, key, 0, 8, 1), np.zeros(2, np.uint32))
    assert_suits_a_gpu(text, 400)


@slow
def test_the_estimators_and_screens_lower_for_cuda():
    for function in (ju.vecm, ju.select_order, ju.dynamic_ols, ju.fully_modified_ols):
        assert_suits_a_gpu(
            lowered(lambda y, f=function: jax.tree.leaves(f(y)), jnp.zeros((400, 2))), 400
        )
    assert_suits_a_gpu(lowered(lambda y: ju.ARMA(y[:2], 0.3).wold(400), jnp.zeros(2)), 400)
    assert_suits_a_gpu(lowered(lambda y: ju.screen_pairs(y).pvalue, jnp.zeros((3, 400))), 400)


@slow
@pytest.mark.parametrize(
    "function",
    [
        lambda y: ju.johansen(y, pvalue=None).stat.sum(),
        lambda y: ju.ols(y[:, 0], y[:, 1]).t.sum(),
        lambda y: ju.power_envelope(50, y[0, 0], trend="ct").power,
        lambda y: ju.VECM(y[0], [1, -1]).sample(0, 50).sum(),
        lambda y: ju.LocalToUnity(ar=y[0], ma=0.3, initial="stationary").sample(0, 50).sum(),
    ],
)
def test_gradients_and_samples_have_no_product_that_tf32_may_round(function):
    text = lowered(jax.value_and_grad(function), jnp.zeros((50, 2)))
    assert {"HIGHEST" in line for line in re.findall(r"stablehlo\.dot_general.*", text)} == {True}
