"""The benchmark's parts on cointegration, panels and the bootstrap."""

import shutil
import subprocess
from functools import partial

import numpy as np
from arch import unitroot
from arch.unitroot.cointegration import engle_granger
from statsmodels.tsa.ar_model import ar_select_order
from statsmodels.tsa.stattools import coint
from statsmodels.tsa.vector_ar.vecm import coint_johansen

import jaxur as ju
from experiments import common
from experiments.benchmarks.measures import Work, header, looped, race, report, walks

T = 500

_PLM = """
y <- apply(matrix(rnorm(200 * 100), 200), 2, cumsum)
run <- function() plm::purtest(y, test = "ips", exo = "intercept", lags = "AIC", pmax = 15)
cat(min(replicate(3, system.time(suppressWarnings(run()))[["elapsed"]])) / 100)
"""


def cointegration(count: int) -> None:
    systems, series = np.ascontiguousarray(walks(count // 2, 4, T).mT), walks(count // 20, T)
    pairs, every_pair = np.ascontiguousarray(systems[..., :2]), len(series) * (len(series) - 1)
    header("a system")
    peer = looped(lambda y: coint_johansen(y, 0, 1), systems[:200])
    report(
        "Johansen, four series",
        Work(partial(ju.johansen, systems), len(systems)),
        {"statsmodels": peer},
    )
    peer = looped(lambda y: engle_granger(y[:, 0], y[:, 1:]).pvalue, pairs[:100])
    report(
        "Engle-Granger with BIC", Work(partial(ju.engle_granger, pairs), len(pairs)), {"arch": peer}
    )
    peer = looped(lambda y: coint(y[:, 0], y[:, 1], maxlag=1, autolag=None), pairs[:200])
    ours = Work(partial(ju.screen_pairs, series), every_pair)
    report(f"every pair of {len(series)} series, one lag", ours, {"statsmodels": peer})


def _sieve_by_loop(y: np.ndarray, reps: int) -> list[float]:
    from scipy.signal import lfilter

    rng, dy = np.random.default_rng(0), np.diff(y)
    fit = ar_select_order(dy, 18, "aic", trend="n").model.fit()
    draws = lfilter([1], np.r_[1, -fit.params], rng.choice(fit.resid, (reps, len(y))))
    return [unitroot.ADF(draw).stat for draw in draws.cumsum(1)]


def panels(count: int) -> None:
    y = walks(count // 5, 200)
    ours = Work(partial(ju.im_pesaran_shin, y), len(y))
    header("a unit or draw")
    name = "Im-Pesaran-Shin with AIC, T = 200"
    report(name, ours, {"arch": looped(lambda unit: unitroot.ADF(unit).stat, y[:200])})
    done = shutil.which("Rscript") and subprocess.run(["Rscript", "-e", _PLM], capture_output=True)
    if done and done.returncode == 0:
        own, theirs = race(ours)[1][0], float(done.stdout)
        common.print_row(
            name, f"{own * 1e6:.1f}", "plm", f"{theirs * 1e6:,.1f}", f"{theirs / own:,.1f}", ""
        )
    one = walks(T)
    ours = Work(partial(ju.bootstrap, ju.adf, one, method="sieve"), 1999)
    report(
        "sieve bootstrap of ADF with AIC",
        ours,
        {"arch": Work(partial(_sieve_by_loop, one, 200), 200)},
    )


PARTS = {part.__name__: part for part in (cointegration, panels)}
