"""The Fourier tests, against plain regressions and the papers' critical values."""

from functools import partial

import numpy as np
import pytest
import term_references as plain
from reference import trend_terms

import jaxur as ju
from jaxur import cli

T = 90
Y = plain.series(2)


def terms(trend, frequency):
    return np.c_[trend_terms(T, trend), plain.wave(T, frequency)]


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("frequency", [1, 2.5])
def test_a_fixed_frequency_gives_the_papers_regressions(trend, frequency):
    options, z = {"trend": trend, "frequency": frequency, "pvalue": None}, terms(trend, frequency)
    target, x = plain.design(Y, z, 2)
    assert ju.fourier_adf(Y, lags=2, **options).stat == pytest.approx(plain.t_ratio(target, x))
    f = ju.fourier_adf(Y, lags=2, statistic="f", **options).stat
    assert f == pytest.approx(plain.f_ratio(target, x, [-2, -1]))
    eta = ju.fourier_kpss(Y, bandwidth=3, **options).stat
    assert eta == pytest.approx(plain.kpss(plain.residuals(Y, z), 3))


@pytest.mark.parametrize("seed", range(4))
def test_the_frequency_with_the_best_fit_is_chosen(seed):
    y, each = plain.series(seed) + 9 * plain.wave(T, seed + 1)[:, 0], range(1, 6)
    n = T - 6

    def bic(k, lags):
        return n * np.log(plain.rss(*plain.design(y, terms("c", k), lags, 5))) + lags * np.log(n)

    least_squares = min(each, key=lambda k: bic(k, 5))
    assert ju.fourier_adf(y, lags=5, pvalue=None).frequency == least_squares
    best = min(each, key=lambda k: min(bic(k, lags) for lags in range(6)))
    lags = plain.chosen_lags(y, terms("c", best), lambda n: 2, 0, 5)
    result = ju.fourier_adf(y, max_lags=5, pvalue=None)
    assert (result.frequency, result.lags) == (best, lags)
    assert result.stat == pytest.approx(plain.t_ratio(*plain.design(y, terms("c", best), lags)))
    best = min(each, key=lambda k: plain.rss(y, terms("c", k)))
    chosen, fixed = ju.fourier_kpss(y), ju.fourier_kpss(y, frequency=best)
    assert (chosen.frequency, chosen.critical_value()) == (best, fixed.critical_value())
    assert chosen.pvalue == pytest.approx(fixed.pvalue)


def test_many_lags_do_not_hide_a_plain_wave():
    walks = np.random.default_rng(0).normal(size=(200, T)).cumsum(1)
    assert (ju.fourier_adf(walks + 8 * plain.wave(T, 4)[:, 0], pvalue=None).frequency == 4).all()


@pytest.mark.parametrize("test", [ju.fourier_adf, ju.fourier_kpss])
def test_a_wave_of_the_given_frequency_is_ignored(test):
    moved = Y + plain.wave(T, 2) @ [300, -70]
    stats = test(np.stack([Y, moved]), frequency=2, pvalue=None).stat
    assert stats[1] == pytest.approx(stats[0], 1e-6)


@pytest.mark.parametrize("frequency", [0, [], "chosen", [[1, 2]]])
def test_a_bad_frequency_is_refused(frequency):
    with pytest.raises(ValueError, match="frequency must be"):
        ju.fourier_adf(Y, frequency=frequency)


def test_the_command_line_takes_the_frequency_as_cycles(tmp_path, capsys):
    np.savetxt(path := tmp_path / "y.csv", Y, header="y", comments="")
    cli.main(["test", str(path), "--test", "fourier_kpss", "--cycles", "2"])
    assert f"{ju.fourier_kpss(Y, frequency=2).stat:.4f}" in capsys.readouterr().out


def test_the_table_has_the_value_of_enders_and_lee():
    result = ju.fourier_adf(plain.series(0, 100), frequency=1, lags=0)
    assert result.pvalue_source == "table"
    # Theirs is rounded, and each has a standard error of about 0.006.
    assert result.critical_value() == pytest.approx(-3.81, abs=0.005 + 3 * 0.009)


@pytest.mark.parametrize(
    ("trend", "frequency", "published"), [("c", 1, 0.1704), ("c", 3, 0.4388), ("ct", 2, 0.1275)]
)
def test_the_tables_have_the_values_of_becker_enders_and_lee(trend, frequency, published):
    result = ju.fourier_kpss(plain.series(0, 1000), trend=trend, frequency=frequency)
    # Their 5% values for long series, from tspdlib. A table's has a relative error of 0.8%.
    assert result.critical_value() == pytest.approx(published, 4 * 0.008)


@pytest.mark.sweep
@pytest.mark.parametrize("frequency", [0, 1, 4])
def test_a_search_keeps_to_the_level_with_a_wave_or_without(frequency):
    class WithAWave(ju.Process):
        base: ju.Process

        def sample(self, key, nobs):
            return self.base.sample(key, nobs) + 8 * plain.wave(nobs, frequency)[:, 0]

    for test, null in ((ju.fourier_adf, ju.LocalToUnity()), (ju.fourier_kpss, ju.LocalLevel())):
        size = ju.size_curve(partial(test), 100, 0.05, process=WithAWave(null), reps=20_000)
        assert size.size < 0.05 + 4 * size.se
        if (test is ju.fourier_adf) == (frequency == 0):
            assert size.size > 0.05 - 4 * size.se
