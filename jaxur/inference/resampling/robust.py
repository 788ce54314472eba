"""``pvalue="robust"``: the bootstrap, with its method, its seed and its draws settled."""

import dataclasses
from typing import Any

import numpy as np

from jaxur.data.batch import Batch
from jaxur.distributions.test import Test
from jaxur.inference.resampling.draws import resampled
from jaxur.inference.resampling.schemes import Scheme
from jaxur.simulation import engine
from jaxur.simulation.draws import key_words

SCHEME = Scheme("auto-wild")
_MOST_DRAWS = 999
_BATCH = 10  # the fewest series, systems or panels for which it pays to stop early


def draws_for(values: int) -> int:
    """Return the number of draws for data of this many series. Each makes a 1% level exact."""
    return _MOST_DRAWS if values <= 200 else 199 if values <= 999 else 99


def with_robust_pvalues(test: Test, batch: Batch, result: Any, *inputs: Any) -> Any:
    """Give a result with no p-values those of the robust bootstrap."""
    length = batch.values.shape[test.kind.time_axis]
    reps = draws_for(batch.values.size // max(length, 1))
    run = engine.Run(key_words(0), reps, 1, progress=None)
    stops = reps < _MOST_DRAWS and np.size(result.status) >= _BATCH
    drawn = resampled(test, SCHEME._replace(stops=stops), batch, result, run, *inputs)
    about = result._about._replace(pvalue="robust", how=test.kind.describe_residuals(test))
    return dataclasses.replace(drawn, _about=about)
