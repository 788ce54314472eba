"""The tests of Gregory and Hansen, for a cointegrating relation that shifts once."""

from functools import partial

from jaxur.cointegration.residual.shift_search import MODELS, STATISTICS, LeastOverDates
from jaxur.cointegration.residual.shifted_relation import ShiftResult, with_relation
from jaxur.cointegration.systems import Systems
from jaxur.data.system_input import join_y_and_x
from jaxur.distributions.break_search import of_break_search
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import Null
from jaxur.distributions.test import About, Extras, Key, Test, builder
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.numerics import break_dates
from jaxur.numerics.lags import Lags
from jaxur.numerics.long_run import Bandwidth
from jaxur.runtime import options, short_calls
from jaxur.runtime.aliases import DataLike
from jaxur.simulation.walks import RandomWalks

TABLED_SERIES = 3


@builder("trim")
def gregory_hansen_test(
    model: str, tuning: Lags | Bandwidth, statistic: str, trim: float, dim: int = 2
) -> Test:
    search = LeastOverDates(tuning, dim, model, statistic, trim)
    terms, shifting, most_lags = search.terms, search.shifting, break_dates.MOST_LAGS

    def min_length(order: int) -> int:
        tuned = 2 * order + 3 if isinstance(tuning, Lags) else order + 1
        return max(tuned, terms + dim + shifting + 3)

    def is_tabled(order: int) -> bool:
        usual = tuning == Lags("bic") and order <= most_lags and trim == 0.15
        return usual and dim <= TABLED_SERIES

    def same_limit_as() -> Test:
        """Return a plainer test with the same limit. Z_t has that of the t-ratio."""
        if statistic == "za":
            return gregory_hansen_test(model, Bandwidth("bartlett", "fixed"), "za", trim, dim)
        return gregory_hansen_test(model, Lags("fixed"), "adf", trim, dim)

    shortcut = "use engle_granger, which allows no shift, or data of a lower frequency"
    return Test(
        Key(
            "gregory_hansen", **tuning.key, series=dim, model=model, statistic=statistic, trim=trim
        ),
        About(
            "Gregory-Hansen test",
            null="the series are not cointegrated",
            alternative=f"they are, in a relation with one shift in {MODELS[model][1]}",
        ),
        search,
        Systems(dim, anchored=True),
        Null.of(RandomWalks(dim), terms),
        Needs(
            min_length,
            tuning,
            search.order,
            width=lambda order: (dim + terms) * (shifting + 1),
            effort=search.effort,
            search=short_calls.Search(search.seconds, shortcut),
        ),
        of_break_search(
            is_tabled,
            lambda length, order: 2e-9 * length**2 * (2 + dim + min(order, most_lags)),
            same_limit_as,
            limit_reps=10_000,
        ),
        Extras(report=partial(with_relation, search)),
    )


def _parse(
    model: str,
    statistic: str,
    lags: int | str,
    max_lags: int | None,
    min_lags: int,
    bandwidth: int | str,
    kernel: str,
    trim: float,
) -> Test:
    options.choice("model", model, MODELS)
    lagged, weighted = Lags.parse(lags, max_lags, min_lags), Bandwidth.parse(bandwidth, kernel)
    if options.choice("statistic", statistic, STATISTICS) == "adf":
        unused = weighted == Bandwidth("bartlett", "schwert")
        options.require("statistic", statistic, unused, "'zt' or 'za' with a bandwidth or a kernel")
    else:
        unused = lagged in (Lags("bic"), Lags("fixed", 0))
        options.require("statistic", statistic, unused, "'adf' with lags or max_lags")
    tuning = lagged if statistic == "adf" else weighted
    return gregory_hansen_test(model, tuning, statistic, break_dates.parse_trim(trim))


@applies(_parse, unless=("x",))
def gregory_hansen(
    y: DataLike,
    x: DataLike = None,
    *,
    model: str = "level",
    statistic: str = "adf",
    lags: int | str = "bic",
    max_lags: int | None = None,
    min_lags: int = 0,
    bandwidth: int | str = "schwert",
    kernel: str = "bartlett",
    trim: float = 0.15,
    paired: bool | None = None,
    pvalue: str | None = "finite",
    gaps: str | None = None,
) -> ShiftResult:
    r"""Test no cointegration against a relation that shifts once, as Gregory and Hansen (1996) do.

    For each date, ``y`` is regressed on ``x`` with a shift after that date, and the residuals get
    the test of ``engle_granger`` or ``phillips_ouliaris``. The statistic is the least of these. The
    result's ``break_index`` and ``break_date`` are the last observation of the old regime there.
    A rejection speaks for cointegration, and not for a shift: a stable relation rejects too.
    The result's ``coefficients`` and ``residuals`` are those of the regression at that date.

    Args:
        model: What shifts. ``"level"`` is the constant, their model C. ``"trend"`` is the constant
            in a relation that also has a trend, C/T. ``"regime"`` is the constant and the slopes,
            C/S. ``"regime-trend"`` is the constant, the trend and the slopes, C/S/T.
        statistic: ``"adf"`` for the t-ratio, or ``"zt"`` or ``"za"`` for $Z_t$ or $Z_\alpha$.
        lags: For ``"adf"``, as in ``adf``. A search runs at every date.
        max_lags: The most lags that a search tries, 8 by default.
        bandwidth, kernel: For the Z statistics, as in ``phillips_perron``.
        trim: The share of the dates at each end that is left out, at most 1/3.

    The other arguments are those of ``engle_granger``.

    >>> import jaxur as ju
    >>> data = ju.datasets.danish_money()
    >>> r = ju.gregory_hansen(data["money"], data[["income", "bond_rate"]])
    >>> print(f"{r.stat:.2f} {r.break_date}")
    -3.93 1984Q4
    """
    test = _parse(model, statistic, lags, max_lags, min_lags, bandwidth, kernel, trim)
    return apply_test(test, join_y_and_x(y, x, paired), pvalue, y, gaps=gaps)
