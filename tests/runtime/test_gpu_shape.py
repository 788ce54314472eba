"""The shape of the programs that a GPU gets, from their lowered code."""

import math
from functools import partial

import jax
import jax.numpy as jnp
import pytest

import jaxur as ju
from experiments.benchmarks import gpu_census, gpu_programs

T = 400


def usual_operations(function, *arguments):
    """The operations that run on usual data, which is all but those in the arms of a branch."""
    module = jax.jit(function).trace(*arguments).lower(lowering_platforms=("cuda",)).compiler_ir()
    functions = {f.name.value: f for f in module.body.operations if hasattr(f, "entry_block")}

    def within(operation):
        name = operation.operation.name
        yield name, [list(getattr(value.type, "shape", ())) for value in operation.operands]
        if name == "func.call":
            yield from within(functions[operation.callee.value])
        elif name != "stablehlo.case" or len(operation.regions) == 1:
            for region in operation.regions:
                for inner in region.blocks[0].operations:
                    yield from within(inner)

    return list(within(functions["main"]))


def on_all_the_data(operations, kind, size):
    large = (shapes for name, shapes in operations if name == f"stablehlo.{kind}")
    return sum(math.prod(shapes[0]) > size // 2 for shapes in large)


@pytest.mark.parametrize(
    ("test", "passes"),
    [
        (partial(ju.adf, lags=0), 1),
        (partial(ju.adf, max_lags=3), 1),
        pytest.param(partial(ju.dfgls, trend="ct", max_lags=3), 1, marks=pytest.mark.slow),
        pytest.param(partial(ju.ng_perron, lags=2), 1, marks=pytest.mark.slow),
        pytest.param(ju.phillips_perron, 2, marks=pytest.mark.slow),
    ],
)
def test_a_regression_test_is_fused_passes_with_no_loop_or_transpose(test, passes):
    y = jnp.zeros((64, T))
    operations = usual_operations(lambda y: test(y, pvalue=None).stat, y)
    assert on_all_the_data(operations, "reduce", y.size) == passes
    assert on_all_the_data(operations, "transpose", y.size) == 0
    assert not {"stablehlo.while", "stablehlo.custom_call"} & {name for name, _ in operations}


@pytest.mark.slow
def test_a_block_of_a_power_curve_has_no_loop_and_returns_only_its_totals():
    function, arguments = gpu_programs.PROGRAMS["a block of a power curve of `adf` with AIC"]()
    assert "stablehlo.while" not in {name for name, _ in usual_operations(function, *arguments)}
    assert jax.eval_shape(function, *arguments).shape[0] == 64  # the replicates, and not the paths


def test_the_census_counts_each_trip_of_a_loop_and_the_cheapest_arm_of_a_branch():
    module = """
%two (p: f64[]) -> f64[] {
  %a = f64[] fusion(%p), calls=%inner
  ROOT %b = f64[] copy(%a)
}
%none (p: f64[]) -> f64[] {
  ROOT %p = f64[] parameter(0)
}
ENTRY %main (p: f64[]) -> f64[] {
  %w = (f64[], s32[]) while(%p), condition=%none, body=%two, backend_config={"known_trip_count":{"n":"3"}}
  %c = f64[] conditional(%i, %w, %w), branch_computations={%two, %none}
  ROOT %d = f64[] custom-call(%c)
}"""  # noqa: E501
    assert gpu_census.count(module) == {"launches": 7, "waits": 1}
