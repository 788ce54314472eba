"""The cointegrating rank and the lag order, chosen together."""

import dataclasses
from typing import TYPE_CHECKING

import jax
import numpy as np

from jaxur.cointegration.rank.criteria import Grid, criteria, highest_lags, system_highest_lags
from jaxur.cointegration.rank.reduced_rank import Terms
from jaxur.cointegration.system_jobs import SystemJob, over_systems
from jaxur.data.system_input import as_system, with_exog
from jaxur.inference import display
from jaxur.inference.cautions import warn_of_outliers
from jaxur.numerics.lags import Lags
from jaxur.numerics.system import System
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, SystemLike
from jaxur.runtime.boundary import public
from jaxur.runtime.precision import namespace

if TYPE_CHECKING:
    import pandas as pd

CRITERIA = Grid._fields[:4]


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class OrderSelection(display.Printable):
    """The information criteria of each system of a batch. It is a pytree.

    Attributes:
        aic, bic, hqic, pic: ``(..., max_lags + 1, m + 1)``, by lags and then by rank. Infinite
            below ``min_lags`` and past a short system's own ``max_lags``, and NaN where ``status``
            is not ``OK``.
        rank, lags: Where ``criterion`` is least, or -1.
        nobs: The observations in the common sample.
    """

    aic: AnyArray
    bic: AnyArray
    hqic: AnyArray
    pic: AnyArray
    nobs: AnyArray
    status: AnyArray
    criterion: str = dataclasses.field(metadata={"static": True})
    _options: str = dataclasses.field(default="", metadata={"static": True})

    def best(self, criterion: str) -> tuple[AnyArray, AnyArray]:
        """The rank and the lags that a criterion picks.

        Args:
            criterion: ``"aic"``, ``"bic"``, ``"hqic"`` or ``"pic"``.
        """
        grid = getattr(self, options.choice("criterion", criterion, CRITERIA))
        xp, (*shape, orders, ranks) = namespace(grid), grid.shape
        lags, rank = xp.divmod(grid.reshape(*shape, orders * ranks).argmin(-1), ranks)
        return xp.where(self.status == 0, rank, -1), xp.where(self.status == 0, lags, -1)

    @property
    def rank(self) -> AnyArray:
        return self.best(self.criterion)[0]

    @property
    def lags(self) -> AnyArray:
        return self.best(self.criterion)[1]

    def to_frame(self) -> "pd.DataFrame":
        """Return a frame with one row for each lag order and rank of each system."""
        columns = {name: getattr(self, name) for name in CRITERIA}
        orders, ranks = self.aic.shape[-2:]
        return display.tidy(columns, lags=range(orders), rank=range(ranks))

    def _report(self) -> display.Report:
        title = "Rank and lags by information criteria"
        if not display.readable(self):
            return display.Report(title, {}, {})
        given = {"Options": self._options} if self._options else {}
        if np.ndim(self.status):
            rows, notes = display.shown_rows(np.size(self.status))
            picked = {
                "system": rows,
                "rank": np.ravel(self.rank)[rows],
                "lags": np.ravel(self.lags)[rows],
            }
            columns = {name: display.figures(values, "d") for name, values in picked.items()}
            return display.Report(title, given or {"Criterion": self.criterion}, columns, notes)
        facts = {name.upper(): "rank {}, lags {}".format(*self.best(name)) for name in CRITERIA}
        grid = np.asarray(getattr(self, self.criterion))
        columns = {"lags": display.figures(np.arange(len(grid)), "d")}
        columns |= {f"rank {r}": display.figures(column) for r, column in enumerate(grid.T)}
        note = f"The table is {self.criterion.upper()}, on {self.nobs} observations."
        return display.Report(title, given | facts, columns, [note])


class _Criteria(SystemJob):
    terms: Terms
    tuning: Lags
    dim: int

    @property
    def anchored(self) -> bool:
        return self.terms.powers > 0

    @property
    def shortest(self) -> int:
        return self.terms.min_length(self.dim, self.tuning.value or self.tuning.least)

    def one(self, system: System) -> Grid:
        most, bound = system_highest_lags(system, self.terms, self.tuning)
        return criteria(system, self.terms, most, bound, self.tuning.least)


@public
def select_order(
    y: SystemLike,
    *,
    trend: str = "c",
    max_lags: int | None = None,
    min_lags: int = 0,
    criterion: str = "bic",
    period: int | None = None,
    exog: SystemLike = None,
) -> OrderSelection:
    r"""Choose the rank and the lags of a VECM together, as Chao and Phillips (1999) do.

    Every model is fitted to the n observations that ``max_lags`` leaves. With $\Omega$ its errors'
    covariance and $k = mr + r(m - r) + m^2 \cdot \text{lags}$, the criteria AIC, BIC and HQIC are

    $$\ln \det \Omega + \frac{C k}{n}, \qquad C = 2, \quad \ln n, \quad 2 \ln \ln n$$

    and PIC is

    $$\ln \det \Omega + \frac{\ln \det (\Omega^{-1} \otimes U'U)
    + \ln \det (B' \Omega^{-1} B \otimes Y_2' Y_2)}{n}$$

    $B$ is the loadings under the triangular normalisation, $U$ holds the equilibrium errors and the
    lagged differences, and $Y_2$ the last $m - r$ lagged levels. Both are net of the deterministic
    terms. A restricted term adds $r$ to $k$, and $r \ln(n)/n$ to PIC. BIC, HQIC and PIC are
    consistent.

    Args:
        max_lags: By default that of ``johansen``.
        criterion: The one behind ``.rank`` and ``.lags``. The result holds all four.

    The other arguments are those of ``johansen``.

    >>> import jaxur as ju
    >>> chosen = ju.select_order(ju.datasets.danish_money(), trend="rc", period=4, criterion="hqic")
    >>> chosen.hqic.shape
    (5, 5)
    """
    options.choice("criterion", criterion, CRITERIA)
    terms, tuning, batch = (
        Terms.parse(trend, period),
        Lags.parse("aic", max_lags, min_lags),
        as_system(y),
    )
    batch, others = with_exog(batch, exog)
    length, dim = batch.values.shape[-2:]
    terms = terms._replace(exog=others.values.shape[-1])
    grid = over_systems(_Criteria(terms, tuning, dim), batch, others)
    warn_of_outliers(batch, grid.status, -2)
    xp, ok = namespace(grid.status), grid.status == 0
    orders = int(highest_lags(terms, tuning, dim, length)) + 1
    aic, bic, hqic, pic = (
        xp.where(ok[..., None, None], scores[..., :orders, :], xp.nan) for scores in grid[:4]
    )
    bounds = {"max_lags": max_lags} | ({"min_lags": tuning.least} if tuning.least else {})
    given = display.as_text(terms.describe() | bounds | {"criterion": criterion})
    nobs = xp.where(ok, grid.nobs, 0)
    return OrderSelection(aic, bic, hqic, pic, nobs, grid.status, criterion, given)
