"""The keys that tables and checkpoints are stored under, which must never change."""

from functools import partial

import numpy as np
import pytest
from registry import ALL_TESTS

from experiments.tables import generate, table_sets
from jaxur.distributions import curve, store, tabulated
from jaxur.inference.parsing import parsed_test
from jaxur.panel import cips_law, cointegration
from jaxur.unitroot.bubbles import laws

FUNCTIONS = ALL_TESTS | cointegration.TESTS

# Each function's key at its defaults.
RELEASED = [
    "adf(trend='c', lags='aic', statistic='t')",
    "dfgls(trend='c', lags='aic', cbar=-7.0, statistic='t')",
    "ers(trend='c', lags='bic', cbar=-7.0)",
    "likelihood_ratio(trend='c', lags='bic')",
    "ng_perron(trend='c', lags='maic', cbar=-7.0, statistic='mzt')",
    "union_of_rejections(trend='c', lags='aic')",
    "phillips_perron(trend='c', kernel='bartlett', bandwidth='schwert', statistic='t')",
    "schmidt_phillips(trend='ct', kernel='bartlett', bandwidth='schwert', statistic='t')",
    "zivot_andrews(trend='c', lags='aic', trim=0.15)",
    "lee_strazicich(lags='bic', breaks=1, model='crash', statistic='t', trim=0.1)",
    "variance_ratio(trend='c', horizon=2, robust=True)",
    "kpss(trend='c', kernel='bartlett', bandwidth='hobijn')",
    "stationarity_point_optimal(trend='c', kernel='bartlett', bandwidth='hobijn', cbar=7.0)",
    "leybourne_mccabe(trend='c', lags=1)",
    "hegy(trend='c', lags='aic', period=4, seasonal_dummies=True)",
    "canova_hansen(period=4, trend='c', lags=0, bandwidth=None)",
    "sadf(lags=0)",
    "gsadf(lags=0)",
    "johansen(trend='c', lags=1, series=2, statistic='trace')",
    "engle_granger(trend='c', lags='bic', series=2, statistic='t')",
    "phillips_ouliaris(trend='c', kernel='bartlett', bandwidth='newey-west', "
    "series=2, statistic='t')",
    "gregory_hansen(lags='bic', series=2, model='level', statistic='adf', trim=0.15)",
    "covariate_adf(trend='c', lags='bic', leads=0, covariates=1)",
    "elliott_jansson(trend='c', lags='bic', cbar=-7.0, covariates=1)",
    "im_pesaran_shin(trend='c', lags='aic')",
    "levin_lin_chu(trend='c', lags='aic')",
    "breitung(trend='c', lags='aic')",
    "fisher(statistic='chi2', test='adf', trend='c', lags='aic', unit_statistic='t')",
    "hadri(trend='c', kernel='bartlett', bandwidth=0)",
    "panel_point_optimal(trend='c', lags='bic', cbar=-0.5)",
    "cips(trend='c', lags='aic')",
    "panic(trend='c', lags='aic', factors='ic1')",
    "pedroni(trend='c', lags='aic', statistic='group-adf', regressors=1)",
    "kao(trend='c', lags=1, regressors=1, bandwidth='short')",
    "westerlund(trend='c', lags='aic', leads=0, statistic='Gt', regressors=1)",
    "kss(trend='c', lags='aic')",
    "ucar_omay(trend='c', lags='aic')",
    "nearly_optimal(trend='c')",
    "fourier_adf(trend='c', lags='aic', frequency=(1, 2, 3, 4, 5), statistic='t')",
    "fourier_kpss(trend='c', kernel='bartlett', bandwidth='hobijn', frequency=(1, 2, 3, 4, 5))",
    "ardl(trend='c', order='aic', regressors=1)",
    "bykhovskaya_gorin(lags=0, eigenvalues=1, series=10)",
    "banerjee_carrion(trend='c', lags='aic', regressors=1)",
    "pesaran_yamagata(trend='c', regressors=1)",
    "dumitrescu_hurlin(trend='c', order=1, regressors=1)",
    "ivx(horizon=1, predictors=1)",
    "campbell_yogo(lags='bic', alternative='two-sided', coverage=0.9)",
]
KEYS = {key.partition("(")[0]: key for key in RELEASED}


def test_every_test_has_a_frozen_key():
    assert set(KEYS) == set(FUNCTIONS)


@pytest.mark.parametrize("name", KEYS)
def test_a_key_is_as_released(name):
    function = FUNCTIONS[name]
    options = {"period": 4} if name in ("hegy", "canova_hansen") else {}
    assert str(parsed_test(partial(function, **options)).test.key) == KEYS[name]


def zeros_for(name, make):
    """Stand in for a simulation, with an array that has at least its rows."""
    arguments = make.args
    shapes = {
        "simulate_cells": lambda: (len(generate.rows(arguments[0], arguments[3])), 1),
        "limit_knots": lambda: (len(arguments[0]), 1),
        "simulate_knots": lambda: (len(np.unique(laws.reaches_to(arguments[2]))), 1),
        "_knots": lambda: (1 + len(cips_law.TABLED_UNITS), 1) if "cips" in name else (2, 10, 2),
        "_residual_knots": lambda: (2, 4, 2) if arguments[2] is None else (104, 1),
        "_knots_of_many_lags": lambda: (len(arguments[2]), 10, 2),
        "airy_sums": lambda: (10, 20_000),
        "_belts": lambda: (3, 1, 2),
        "_bonferroni": lambda: 220 * 57 + 2 * 7 * 41,
        "_kernel_knots": lambda: (25, 2, 1),
        "_tails": lambda: (2, len(arguments[0]), 25, 2, len(curve.TAIL_SCORES)),
    }
    return np.zeros(shapes.get(make.func.__name__, lambda: 20_000)())


def generated_entries(name):
    if name in table_sets.OWN_LAYOUTS:
        return {entry[:2] for entry in table_sets.OWN_LAYOUTS[name].entries(zeros_for)}
    if name in table_sets.SETS:
        cells = generate.cells_of_set(table_sets.SETS[name], None)
    else:
        cells = table_sets.OWN_SETS[name].cells(zeros_for)
    families = {(family, cell is None) for family, cell, _ in cells}
    return {(family.name, "limit " * is_limit + str(family.key)) for family, is_limit in families}


@pytest.mark.slow
@pytest.mark.parametrize("name", [*table_sets.SETS, *table_sets.OWN_SETS, *table_sets.OWN_LAYOUTS])
def test_a_generator_makes_the_shipped_entries(name, monkeypatch):
    monkeypatch.setattr(generate, "kept", lambda folder, name, make: zeros_for(name, make))
    monkeypatch.setattr(tabulated, "cells_needed", lambda test, longest: {(100, 0)})
    shipped = set()
    for path in (store.FOLDER / name).glob("*.npz"):
        with np.load(path) as entries:
            shipped |= {(path.stem, entry) for entry in entries.files if entry != "record"}
    generated = generated_entries(name)
    assert shipped <= generated
    assert shipped == generated or name == store.TAILS  # where a tail too noisy to use is left out
