"""Compile the main programs for an A100, and count their launches, scratch memory and transfers.

Nothing runs, so the machine needs no GPU. It needs Linux, JAX 0.12 with its CUDA plugin, and
NVIDIA's ptxas, all of which ``make gpu-census`` installs.
"""

import argparse
import logging
import re
from collections import Counter
from typing import Any

import jax
import numpy as np
from jax.experimental import topologies

from experiments import common
from experiments.benchmarks.gpu_programs import PROGRAMS, Program
from jaxur.runtime import platform

# An A100-SXM4-80GB, in the terms of XLA's GpuDeviceInfoProto.
_A100 = {
    "core_count": 108,
    "fpus_per_core": 64,
    "clock_rate_ghz": 1.41,
    "threads_per_warp": 32,
    "threads_per_block_limit": 1024,
    "threads_per_core_limit": 2048,
    "registers_per_block_limit": 2**16,
    "registers_per_core_limit": 2**16,
    "shared_memory_per_block": 48 * 1024,
    "shared_memory_per_block_optin": 163 * 1024,
    "shared_memory_per_core": 164 * 1024,
    "l2_cache_size": 40 * 2**20,
    "device_memory_size": 85_100_068_864,
    "memory_bandwidth": 2_039_040_000_000,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 2**16 - 1,
    "block_dim_limit_z": 2**16 - 1,
    "cuda_compute_capability": "{ major: 8 }",
}
_KERNELS = {"fusion", "custom-call", "copy", "sort"}


def _card() -> Any:
    fields = " ".join(f"{name}: {value}" for name, value in _A100.items())
    target = f'gpu_device_info {{ {fields} }} platform_name: "CUDA" runtime_version {{ major: 13 }}'
    target += " dnn_version_info { major: 9 minor: 7 }"
    topology = topologies.get_topology_desc(platform="cuda", target_config=target, topology="1x1x1")
    return topology.devices[0]


def count(module: str) -> Counter[str]:
    """Count the ``"launches"`` in one run of a compiled module, and its ``"waits"``.

    A wait is a flag that the host must fetch, to choose a branch or to end a loop. A loop counts
    once for each trip, if their number is known, and a branch counts by its cheapest arm.
    """
    bodies: dict[str, list[str]] = {}
    for line in module.splitlines():
        if header := re.match(r"(ENTRY )?%?([\w.\-]+) .*\{$", line):
            body = bodies.setdefault("ENTRY" if header[1] else header[2], [])
        elif line.startswith(" "):
            body.append(line)

    def of_body(name: str) -> Counter[str]:
        total: Counter[str] = Counter()
        for line in bodies[name]:
            kind = re.search(r" ([a-z\-]+)\(", line)
            called = re.search(r"(?:body|to_apply|computations?)=(\{[^}]*|[^,]*)", line)
            arms = re.findall(r"[\w.\-]+", called[1]) if called else []
            if kind and kind[1] == "while":
                trips = re.search(r'"known_trip_count":\{"n":"(\d+)"', line)
                for _ in range(int(trips[1]) if trips else 1):
                    total += of_body(arms[0]) + Counter(waits=not trips)
            elif kind and kind[1] in ("conditional", "call"):
                arms += re.findall(r"false_computation=%?([\w.\-]+)", line)
                quickest: Counter[str] = min(map(of_body, arms), key=Counter.total)
                total += quickest
                total += Counter(waits=kind[1] == "conditional")
            elif kind and kind[1] in _KERNELS:
                total += Counter(launches=1)
        return total

    return of_body("ENTRY")


def _compiled(program: Program, card: Any) -> Any:
    home = jax.sharding.make_single_device_sharding(card)

    def on_card(leaf: Any) -> jax.ShapeDtypeStruct:
        leaf = leaf if hasattr(leaf, "shape") else np.asarray(leaf)
        return jax.ShapeDtypeStruct(leaf.shape, leaf.dtype, sharding=home)

    return jax.jit(program.function).lower(*jax.tree.map(on_card, program.arguments)).compile()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="the programs whose names hold this text")
    if not platform.FORCED:
        parser.error("set JAXUR_ALGORITHMS=gpu, as make gpu-census does")
    logging.disable()  # the plugin says at length that it finds no card
    jax.config.update("jax_platforms", "cpu")
    jax.config.update("jax_enable_x64", True)
    only, card = parser.parse_args().only, _card()
    print(f"JAX {jax.__version__}, compiled for an A100 in float64")
    common.print_header("program", "launches", "waits", "scratch, MB", "MB in", "MB out")
    for name, program in PROGRAMS.items():
        if only in name:
            compiled = _compiled(program(), card)
            counts, memory = count(compiled.as_text()), compiled.memory_analysis()
            sizes = (getattr(memory, f"{k}_size_in_bytes") for k in ("temp", "argument", "output"))
            megabytes = (f"{size / 1e6:.2f}" for size in sizes)
            common.print_row(name, counts["launches"], counts["waits"], *megabytes)


if __name__ == "__main__":
    main()
