"""The size at 5% of tests on series with gaps, under gaps="skip" and then "longest"."""

import warnings
from functools import partial

import numpy as np

import jaxur as ju
from experiments import common
from experiments.figures.robust_size import Case

LENGTH = 200
PATTERNS = {
    "two periods": (2, 1),
    "a tenth of the periods": (20, 1),
    "20 periods in a row": (1, 20),
}
CASES = {
    "ADF": Case(ju.adf, (LENGTH,)),
    "DF-GLS, with a trend": Case(partial(ju.dfgls, trend="ct"), (LENGTH,)),
    "KPSS": Case(ju.kpss, (LENGTH,), null_root=0),
    "Engle-Granger": Case(ju.engle_granger, (2, LENGTH)),
    "Johansen": Case(partial(ju.johansen, trend="rc"), (2, LENGTH)),
    "IPS": Case(ju.im_pesaran_shin, (10, LENGTH), 0.25),
}


def size(name: str, pattern: str, rule: str, reps: int) -> float:
    """Return the size when the first series of each data set has these gaps, at random places."""
    case, (count, width), rng = CASES[name], PATTERNS[pattern], np.random.default_rng(0)
    e = rng.normal(size=(int(reps * case.share), *case.shape))
    y = e.cumsum(-1) if case.null_root else e
    starts = 1 + rng.random((len(y), LENGTH - 1 - width)).argsort(1)[:, :count]
    holes = (starts[..., None] + np.arange(width)).reshape(len(y), -1)
    np.put_along_axis(y if y.ndim == 2 else y[:, 0], holes, np.nan, 1)
    with warnings.catch_warnings(action="ignore", category=ju.DataWarning):
        rejected = case.test(y.mT if case.shape[0] == 2 else y, gaps=rule).reject()
    return float(rejected.reshape(len(y), -1)[:, 0].mean())


def main() -> None:
    args = common.arguments(__doc__, 8000, CASES)
    common.print_header("missing", *args.only)
    for pattern in PATTERNS:
        rates = (
            [size(name, pattern, rule, args.reps) for rule in ("skip", "longest")]
            for name in args.only
        )
        common.print_row(pattern, *(f"{100 * a:.1f}, {100 * b:.1f}" for a, b in rates))


if __name__ == "__main__":
    main()
