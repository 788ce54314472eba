"""jaxur's speed as ratios to its peers in the same run, and its memory. --reps is the batch size.

Everything goes through the public functions, from NumPy input, with finite-sample p-values.
"""

from functools import partial
from typing import Any

import numpy as np
from arch import unitroot
from arch.unitroot.critical_values.simulation.adf_simulation import adf_simulation
from statsmodels.tsa import stattools

import jaxur as ju
from experiments import common
from experiments.benchmarks import (
    accuracy,
    bounds,
    dense,
    distributed_lags,
    first_answers,
    numba_peer,
    papers,
    relations,
    scale,
    systems,
    tuned_loop,
    waits,
    windows,
)
from experiments.benchmarks.measures import (
    Work,
    compilations,
    header,
    looped,
    peak_gigabytes,
    race,
    report,
    walks,
)

T = 500


def simulation(count: int) -> None:
    reps, rng = 20 * count, np.random.default_rng(0)
    ours = Work(lambda: ju.critical_values(partial(ju.adf, lags=0), T, reps=reps), reps)

    def arch(block: int) -> Work:
        return Work(
            lambda: [adf_simulation(T, "c", block, rng) for _ in range(count // block)],
            count // block * block,
        )

    blocks = [block for block in (25, 50, 100, 250, 1000) if block <= count]
    best = blocks[int(np.argmin(race(*map(arch, blocks))[1]))]
    numba = Work(lambda: numba_peer.critical_values(T, reps), reps)
    header("a path")
    peers = {f"arch's simulator, blocks of {best}": arch(best), "Numba, two threads": numba}
    report("Dickey-Fuller critical values", ours, peers)


def batches(count: int) -> None:
    y = walks(count, T)
    cases: list[tuple[str, Any, str, Any, int]] = [
        ("ADF with AIC", ju.adf, "arch", lambda x: unitroot.ADF(x).pvalue, 200),
        ("DF-GLS with AIC", ju.dfgls, "arch", lambda x: unitroot.DFGLS(x).pvalue, 200),
        (
            "Phillips-Perron",
            ju.phillips_perron,
            "arch",
            lambda x: unitroot.PhillipsPerron(x).pvalue,
            200,
        ),
    ]
    header("a series")
    for name, test, who, peer, few in cases:
        report(name, Work(partial(test, y), count), {who: looped(peer, y[:few])})


def toolbox(count: int) -> None:
    y = walks(count, T)
    cases: list[tuple[str, Any, str, Any, int]] = [
        ("KPSS", ju.kpss, "statsmodels", stattools.kpss, 500),
        (
            "Zivot-Andrews, 4 lags",
            partial(ju.zivot_andrews, lags=4),
            "arch",
            lambda x: unitroot.ZivotAndrews(x, 4).pvalue,
            20,
        ),
        (
            "Leybourne-McCabe",
            ju.leybourne_mccabe,
            "statsmodels",
            lambda x: stattools.leybourne(x, 1, method="mle"),
            20,
        ),
    ]
    header("a series")
    for name, test, who, peer, few in cases:
        report(name, Work(partial(test, y), count), {who: looped(peer, y[:few])})


def envelope(_: int) -> None:
    c = np.linspace(0, -30, 61)
    z = np.linspace(0, 1, 1000)[:, None] ** np.arange(2)
    short, long = (Work(partial(ju.power_envelope, n, c, trend="ct"), 61) for n in (1000, 10_000))
    peers = {
        "dense NumPy": looped(partial(dense.envelope, z), c[5::10]),
        "itself, T = 10,000": long,
    }
    header("a point")
    report("exact envelope, ct, T = 1,000", short, peers)


def compiling(_: int) -> None:
    common.print_header("work", "compilations")
    ju.critical_values(partial(ju.dfgls, trend="ct", lags=0), T, reps=1000)
    with compilations() as seen:
        ju.critical_values(partial(ju.dfgls, trend="ct", lags=0), T, reps=1000)
    common.print_row("a second study with an equal `functools.partial`", len(seen))
    with compilations() as seen:
        for length, y in enumerate(walks(200, T), 100):
            ju.adf(y[:length])
    common.print_row("a loop over 200 series of lengths 100 to 299", len(seen))


def memory(count: int) -> None:
    power = f"ju.power_curve(partial(ju.dfgls, lags=0), {T}, c, reps={10 * count}).power"
    cases = {
        f"critical values from {1000 * count:,} paths": (
            f"ju.critical_values(partial(ju.adf, lags=0), {T}, reps={1000 * count})"
        ),
        f"ADF with AIC on one series of {100 * count:,} points": (
            f"ju.adf(np.random.default_rng(0).normal(size={100 * count}).cumsum())"
        ),
        f"the gradient of power over {10 * count:,} paths, in float64": (
            f"jax.config.update('jax_enable_x64', True); float(jax.grad(lambda c: {power})(-7.0))"
        ),
    }
    cases |= {
        f"every pair of {3 * count // 10:,} series, with their frame": (
            f"ju.screen_pairs(walks({3 * count // 10}, {T})).to_frame()"
        ),
        f"Im-Pesaran-Shin on {10 * count:,} units": f"ju.im_pesaran_shin(walks({10 * count}, {T}))",
        f"a power curve of {10_000 * count:,} paths at T = 100": (
            f"ju.power_curve(partial(ju.adf, lags=0), 100, -10, reps={10_000 * count})"
        ),
    }
    for target in (0.001, 0.00005):
        cases[f"a power curve to a standard error of {target:g}"] = (
            "ju.power_curve(partial(ju.dfgls, lags=0), 100, -np.arange(31), "
            f"target_se={target * (10_000 / count) ** 0.5})"
        )
    common.print_header("work", "peak GB")
    for name, code in cases.items():
        common.print_row(name, f"{peak_gigabytes(code):.2f}")


PARTS = (
    tuned_loop.PARTS
    | first_answers.PARTS
    | waits.PARTS
    | accuracy.PARTS
    | {p.__name__: p for p in (simulation, batches, toolbox, envelope)}
)
PARTS |= (
    systems.PARTS
    | relations.PARTS
    | distributed_lags.PARTS
    | windows.PARTS
    | bounds.PARTS
    | papers.PARTS
    | scale.PARTS
    | {"compiling": compiling, "memory": memory}
)


def main() -> None:
    args = common.arguments(__doc__, 10_000, PARTS)
    print(common.machine())
    for name in args.only:
        PARTS[name](args.reps)


if __name__ == "__main__":
    main()
