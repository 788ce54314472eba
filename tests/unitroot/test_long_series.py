"""A long search over dates or windows is cut into calls, or else refused."""

import signal
import threading
from functools import partial

import jax
import numpy as np
import pytest
from arch.unitroot import ZivotAndrews
from reference import walks

import jaxur as ju
from jaxur.inference.parsing import parsed_test
from jaxur.numerics import windows
from jaxur.runtime import short_calls
from jaxur.unitroot.bubbles import laws

close = partial(np.testing.assert_allclose, rtol=1e-9)
slow, sweep = pytest.mark.slow, pytest.mark.sweep


@pytest.fixture
def parts(monkeypatch):
    """A list that grows by the number of calls of each search that is cut."""
    counts, in_parts = [], short_calls.in_parts

    def counted(*arguments, **keywords):
        counts.append(len(found := in_parts(*arguments, **keywords)))
        return found

    monkeypatch.setattr(short_calls, "in_parts", counted)
    return counts


def with_a_partner(y, **options):
    return ju.gregory_hansen(y, walks(9, y.shape[-1])[:, None], **options)


@pytest.mark.parametrize(
    ("test", "seconds"),
    [
        pytest.param(ju.gsadf, 5e-5, marks=slow),
        pytest.param(partial(ju.sadf, lags=1), 3e-5, marks=slow),
        pytest.param(partial(ju.gsadf, lags=3), 1e-3, marks=sweep),
        pytest.param(partial(ju.lee_strazicich, breaks=2, lags=0), 1e-4, marks=slow),
        pytest.param(partial(ju.lee_strazicich, model="break", max_lags=2), 5e-6, marks=sweep),
        pytest.param(partial(with_a_partner, lags=0), 3e-5, marks=slow),
        pytest.param(partial(with_a_partner, model="regime", statistic="zt"), 1e-4, marks=sweep),
    ],
)
def test_a_search_in_parts_gives_what_one_call_does(test, seconds, parts, monkeypatch):
    y = walks(0, 4, 150)
    y[1, :9] = y[1, -20:] = np.nan
    y[2, 40:90], y[3] = y[2, 40], 1
    with pytest.warns(ju.DataWarning):
        whole = test(y, pvalue=None)
    assert not parts
    monkeypatch.setattr(short_calls, "SECONDS_A_CALL", seconds)
    with pytest.warns(ju.DataWarning):
        cut = test(y, pvalue=None)
    assert max(parts) > 2
    for found, expected in zip(jax.tree.leaves(cut), jax.tree.leaves(whole), strict=True):
        assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
        close(found, expected)


def test_a_long_search_of_zivot_and_andrews_compiles_nothing(compiles, compiled_alone, monkeypatch):
    y = walks(0, 2, 150)
    monkeypatch.setattr(short_calls, "SECONDS_A_CALL", 1e-9)
    found = ju.zivot_andrews(y, lags=2, pvalue=None)
    close(found.stat, [ZivotAndrews(row, lags=2).stat for row in y])
    assert not compiles


@sweep
def test_a_null_distribution_in_parts_has_the_same_paths(parts, monkeypatch):
    family = parsed_test(ju.gsadf).test
    whole = laws.simulate_knots(family, 20, 150, 300)
    monkeypatch.setattr(short_calls, "SECONDS_A_CALL", 1e-4)
    np.testing.assert_allclose(laws.simulate_knots(family, 20, 150, 300), whole, atol=1e-5)
    assert max(parts) > 2


@slow
@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="it signals one thread")
def test_ctrl_c_stops_the_calls_that_have_not_begun(monkeypatch, request):
    begun, part = [], windows._part_by_sums

    def interrupted(*arguments):
        begun.append(len(arguments[-1]))
        if len(begun) == 1:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        return part(*arguments)

    monkeypatch.setattr(windows, "_part_by_sums", interrupted)
    monkeypatch.setattr(short_calls, "cores", lambda: 2)
    # A shell starts its background jobs with Ctrl-C ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(partial(signal.signal, signal.SIGINT, before))
    with pytest.raises(KeyboardInterrupt):
        ju.gsadf(walks(0, 10**6), pvalue=None)
    assert 16 * sum(begun) < 10**5  # of a million last rows


@pytest.mark.parametrize(
    ("test", "length", "advice"),
    [
        (ju.gsadf, 10**6, "pvalue=None"),
        (partial(ju.gsadf, pvalue="asymptotic"), 10**6, "pvalue=None"),
        (partial(ju.gsadf, pvalue="robust"), 10**6, "pvalue=None"),
        (partial(ju.gsadf, lags=8, pvalue=None), 10**6, "use sadf"),
        (partial(with_a_partner, pvalue=None), 2 * 10**6, "use engle_granger"),
    ],
)
def test_hopeless_work_is_refused_with_its_cost(test, length, advice, monkeypatch):
    monkeypatch.setattr(short_calls, "cores", lambda: 2)
    with pytest.raises(ValueError, match=rf"would take about \d+ (hours|days).*{advice}"):
        test(walks(0, length))


def test_padding_does_not_count_toward_the_cost():
    y = np.full(10**6, np.nan)
    y[500:600] = walks(0, 100)
    found, alone = ju.gsadf(y), ju.gsadf(y[500:600])
    close([found.stat, found.pvalue], [alone.stat, alone.pvalue])
    close(found.sequence[500:600], alone.sequence)
