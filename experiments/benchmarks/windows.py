"""The benchmark's part on bubbles and rolling windows."""

import importlib.util
from functools import partial

import numpy as np
from arch import unitroot

import jaxur as ju
from experiments.benchmarks import numba_peer
from experiments.benchmarks.measures import Work, header, looped, report, walks


def windows(count: int) -> None:
    y = walks(count // 2, 400)
    few = y[: max(len(y) // 5, 2)]
    peers = {
        "Numba, running sums": Work(partial(numba_peer.gsadf, few, 40), len(few)),
        "Numba, their differences": Work(partial(numba_peer.gsadf, few, 40, True), len(few)),
    }
    if importlib.util.find_spec("exuber"):
        import exuber

        peers["pyexuber"] = Work(partial(exuber.radf, y[:100].T), len(y[:100]))
    np.testing.assert_allclose(numba_peer.gsadf(few, 40), ju.gsadf(few).stat, atol=1e-8)
    header("a series or window")
    report("GSADF, T = 400", Work(partial(ju.gsadf, y), len(y)), peers)
    for window in (100, 250):
        one = walks(count + window - 1)
        ours = Work(partial(ju.rolling, ju.adf, one, window=window), count)
        views = np.lib.stride_tricks.sliding_window_view(one, window)[:200]
        peer = looped(lambda own: unitroot.ADF(own).pvalue, views)
        report(f"rolling ADF with AIC, windows of {window}", ours, {"arch": peer})


PARTS = {"windows": windows}
