"""``pvalue="robust"``: the bootstrap, with its method, its seed and its draws settled."""

import dataclasses
from typing import Any

from jaxur.data.batch import Batch
from jaxur.distributions.procedure import Procedure
from jaxur.inference.resampling.draws import resampled
from jaxur.inference.resampling.null_model import null_model_of
from jaxur.inference.resampling.schemes import Scheme
from jaxur.simulation import engine
from jaxur.simulation.draws import key_words

SCHEME = Scheme("arma-wild")


def draws_for(values: int) -> int:
    """The draws for data of this many series. With each of these counts a 1% level is exact."""
    return 999 if values <= 200 else 199 if values <= 999 else 99


def with_robust_pvalues(p: Procedure, batch: Batch, found: Any, *more: Any) -> Any:
    length = batch.values.shape[p.time_axis]
    reps = draws_for(batch.values.size // max(length, 1))
    run = engine.Run(key_words(0), reps, 1, progress=None)
    result = resampled(p, SCHEME, batch, found, run, *more)
    about = result._about._replace(pvalue="robust", options=found._about.options, how=_how(p))
    return dataclasses.replace(result, _about=about)


def _how(p: Procedure) -> str:
    if p.takes == "system":
        return "the VECM fitted at each rank" if p.labels else "an ARMA model of each series"
    unit = getattr(p, "unit", p)
    if not null_model_of(unit).allows_dynamics:
        return "the changes"
    return "a fitted ARMA model" if p.takes == "series" else "an ARMA model fitted to all units"
