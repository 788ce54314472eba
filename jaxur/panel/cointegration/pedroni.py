"""The seven residual tests of Pedroni (1999, 2004).

Each unit has its own regression, with residuals e. L^2 is the long-run variance of what the changes
of x leave of those of y. A Dickey-Fuller regression of e gives the sums c of e_{t-1} de_t and l of
e_{t-1}^2, and an error variance s^2. Either a kernel corrects c and s^2, or lags are taken off.

    panel v    1 / mean(l / (T L)^2)
    panel rho  sum(T c / L^2) / sum(l / L^2)
    panel t    mean(c / L^2) / sqrt(mean(l / L^2) mean(s^2 / L^2))
    group rho  mean(T c / l)
    group t    mean(c / sqrt(l s^2))

The paper's statistics are these times the root of N.
"""

from typing import Any

import numpy as np
from jax import Array

from jaxur.cointegration.residual.residual_statistics import EngleGranger, PhillipsOuliaris
from jaxur.data.panel_systems import as_panel_of_systems
from jaxur.distributions import curve, null
from jaxur.distributions.procedure import Estimate, Procedure
from jaxur.distributions.sides import Sides
from jaxur.inference.parsing import applies
from jaxur.numerics import relations
from jaxur.numerics.lags import LAG_RULES, FewLags, Lags, Regression
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.masks import lagged, positive
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.panel import cumulants
from jaxur.panel.cointegration.several import one_or_all, parse_statistic
from jaxur.panel.cointegration.system_panel import Figures, SystemPanel
from jaxur.panel.panel_procedure import FEWEST_DOF
from jaxur.panel.pooled import standardised
from jaxur.panel.preparation import apply_panel_test
from jaxur.panel.result import PanelResult
from jaxur.runtime import options
from jaxur.runtime.arrays import jnp
from jaxur.runtime.precision import namespace
from jaxur.unitroot.phillips_perron import first_order_fit

STATISTICS = ("panel-v", "panel-rho", "panel-t", "panel-adf", "group-rho", "group-t", "group-adf")


class Pedroni(SystemPanel):
    """``tuning`` is the lags for the two ADF statistics, and the kernel for the rest."""

    name = "pedroni"
    title = "Pedroni's panel cointegration test"

    statistic: str
    kernel: Bandwidth

    @property
    def _pools(self) -> bool:
        return self.statistic.startswith("panel")

    @property
    def sides(self) -> Sides:
        return Sides("right" if self.statistic == "panel-v" else "left", positive=False)

    @property
    def unit(self) -> Procedure:
        if isinstance(self.tuning, Lags):
            return EngleGranger(self.trend, self.tuning, self.dim, "t")
        own = "rho" if self.statistic.endswith("rho") else "t"
        return PhillipsOuliaris(self.trend, self.tuning, self.dim, own)

    def min_length(self, order: int) -> int:
        lags = 2 * order * isinstance(self.tuning, Lags)
        return max(self.dim + self.terms + lags + FEWEST_DOF + 2, order + 2)

    def of_systems(self, series: list[Series], order: Array, bound: int) -> Figures:
        e = relations.related(series, self.terms).errors
        first, bandwidth = first_order_fit(e, 0), None
        if isinstance(self.tuning, Lags):
            lags, fit = self.tuning.fit(Regression(e, 0), Regression(e, 0), order, bound)
            levels, nobs, status = 1 / fit.gamma_variance, fit.nobs, fit.status
            cross = fit.gamma * levels
            variance = fit.rss / jnp.maximum(nobs - lags - 1, 1).astype(cross.dtype)
        else:
            lags, levels, nobs = 0 * order, first.level_ss, first.nobs
            long_run, bandwidth = self.tuning.variance(first.residuals, nobs, order, bound)
            status = flag(first.status, long_run <= 0, Status.DEGENERATE)
            total = positive(long_run) * nobs.astype(levels.dtype)
            cross, variance = first.gamma * levels - (total - first.rss) / 2, total / e.nobs
        weight: Any = 1.0
        if self._pools:
            net = relations.net_changes(series, self.terms)[0]
            weight = 1 / positive(self.long_run(self.kernel, net)[0])
        rho, t = e.nobs * cross / levels, cross / jnp.sqrt(levels * variance)
        found = Estimate(
            rho if self.statistic.endswith("rho") else t, lags, nobs, status, bandwidth
        )
        measures = [rho, t, weight * cross, weight * levels, weight * variance, e.nobs]
        errors = standardised(lagged(first.residuals, 1), e._replace(status=status), 0 * order + 1)
        return found, measures, errors

    def scores(self, measures: Any, pvalue: Any) -> Any:
        rho, t, cross, levels, variance, n = (measures[..., i] for i in range(6))
        own = {"group-rho": [rho], "panel-v": [levels / n**2], "panel-rho": [cross * n, levels]}
        usual = [cross, levels, variance] if self._pools else [t]
        return namespace(measures).stack(own.get(self.statistic, usual), -1)

    def growth(self, length: int) -> np.ndarray:
        if self.statistic == "panel-v" or not self._pools:
            return np.ones(1)
        return float(length) ** np.array([2, 2] if self.statistic == "panel-rho" else [1, 2, 0])

    def unadjusted(self, sums: Any, count: Any) -> Any:
        if not self._pools:
            return sums[..., 0] / count
        if self.statistic == "panel-v":
            return count / sums[..., 0]
        if self.statistic == "panel-rho":
            return sums[..., 0] / sums[..., 1]
        return sums[..., 0] / (sums[..., 1] * sums[..., 2]) ** 0.5

    def law(self, lengths: Any, longest: int) -> null.Null:
        """That of panel v follows from its one sum's, with no expansion."""
        law = super().law(lengths, longest)
        if self.statistic != "panel-v":
            return law
        sums = cumulants.of_sums(self.scorer, lengths, longest)
        xp, constants = namespace(sums.mean), self.constants(lengths, longest)
        count = xp.maximum((xp.asarray(lengths) > 0).sum(-1), 1).astype(sums.mean.dtype)
        logs = cumulants.quantiles(lambda own: -xp.log(own[..., 0]), sums)
        values = self.pool(xp.exp(-logs)[..., None], count[..., None], constants[..., None, :])
        return law._replace(knots=curve.to_scale(values, False))

    def hypotheses(self) -> tuple[str, str]:
        held, other = super().hypotheses()
        return held, "all units are cointegrated" if self._pools else other

    def options(self) -> dict[str, Any]:
        own = {name: value for name, value in super().options().items() if name != "kernel"}
        needed = self._pools or self.kernel == self.tuning
        return own | (self.kernel.describe() if needed else {})


def _procedure(
    statistic: str,
    trend: str,
    lags: int | str,
    max_lags: int | None,
    bandwidth: int | str | None,
    kernel: str,
    demean: bool,
) -> Pedroni:
    statistic = parse_statistic(statistic, STATISTICS)
    options.choice("trend", trend, ("n", "c", "ct"))
    order, window = FewLags.parse(lags, max_lags, LAG_RULES), Bandwidth.or_short(bandwidth, kernel)
    tuning = order if statistic.endswith("adf") else window
    return Pedroni(trend, tuning, statistic, window, demean=demean)


@applies(_procedure, unless=("x", "data"))
def pedroni(
    y: Any,
    x: Any = None,
    *,
    statistic: str = "group-adf",
    trend: str = "c",
    lags: int | str = "aic",
    max_lags: int | None = None,
    bandwidth: int | str | None = None,
    kernel: str = "bartlett",
    demean: bool = False,
    pvalue: str | None = "finite",
    data: Any = None,
    unit: Any = None,
    time: Any = None,
) -> PanelResult:
    """Test that no unit is cointegrated, with each unit's own slopes (Pedroni 1999, 2004).

    Each unit's y is regressed on its x, and the residuals are tested for a unit root. A panel
    statistic pools those tests' sums, and a group statistic averages the tests. ``unadjusted`` is
    Pedroni's statistic over the root of N, such as the mean t-ratio. ``stat`` is that, centred and
    scaled by its moments for these lengths and options. ``units`` holds each unit's
    ``engle_granger`` or ``phillips_ouliaris`` statistic. For their p-values, call those tests.

    Args:
        y: An array ``(..., N, T)``, a frame with a column for each unit, a long frame, or the name
            of a column of ``data``. With no ``x`` it holds the regressors too, as an array
            ``(..., N, T, 1 + k)`` or as the later columns of a long frame.
        x: An array ``(..., N, T, k)``, or ``(..., N, T)`` for one regressor. Or a frame as for
            ``y``, a list or a dict of frames, or names of columns. Frames are matched by unit and
            period. A unit runs over the periods in which it has all its series. One with a gap,
            or with a constant or collinear regressor, is left out with a warning.
        statistic: ``"panel-v"``, which rejects when large, ``"panel-rho"``, ``"panel-t"``,
            ``"panel-adf"``, ``"group-rho"``, ``"group-t"`` or ``"group-adf"``. ``"all"`` gives the
            seven in one result.
        trend: Each unit's own terms: ``"n"``, ``"c"`` or ``"ct"``. Series that grow need the last.
        lags: Those of the ADF statistics: a number, or ``"aic"``, ``"bic"`` or ``"hqic"`` to choose
            for each unit.
        max_lags: A rule's bound. By default $4 (T/100)^{2/9}$, rounded.
        bandwidth, kernel: As in ``phillips_perron``. The default bandwidth is the rule ``"short"``,
            which is the default of ``max_lags``.
        demean: As in ``im_pesaran_shin``.
        pvalue: ``"finite"`` for the distribution with these units and lengths, ``"asymptotic"``
            for the standard normal, or ``None``. Both suppose that the units are independent:
            see ``.dependence``. ``"robust"`` allows for that, and for serial correlation.
        data: A long frame, whose columns ``y`` and ``x`` name.
        unit, time: The columns of a long frame that hold the units and the periods, if in doubt.

    >>> import numpy as np, jaxur as ju
    >>> panel = np.asarray(ju.CointegratedPanel(20, c=-20, slope=1).sample(0, 60))
    >>> bool(ju.pedroni(panel[..., 0], panel[..., 1]).reject())
    True
    """
    batch, variables = as_panel_of_systems(y, x, data, unit, time)

    def run(name: str) -> PanelResult:
        procedure = _procedure(name, trend, lags, max_lags, bandwidth, kernel, demean)
        return apply_panel_test(procedure, batch, pvalue, variables)

    return one_or_all(statistic, STATISTICS, run)
