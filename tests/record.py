"""The frozen record of what jaxur gives, which no reorganisation of the code may change.

``python tests/record.py NAME ...`` adds or replaces these entries, after a new function or the
correction of a wrong result. A function's name stands for its entry with options too. The name
``tables`` records the table files whose keys are new, or whose line was taken out of
``critical_values.json``. A stored pickle is never replaced, since users hold pickles like it.
"""

import ast
import json
import pickle
import re
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from public_calls import CASES, PAPER, STUDIES, Kind, arrays

import jaxur as ju

FOLDER = Path(__file__).with_name("frozen")
TABLES = Path(ju.__file__).parent / "distributions" / "tables"


def _of_case(case, options):
    """Other options than the defaults may be in no table."""
    return case.call(case.sample(0), **options, **(case.without_pvalues if options else {}))


def _model():
    return ju.vecm(Kind.SYSTEM.sample(0))


def _robust(name):
    return getattr(ju, name)(CASES[name].kind.sample(0), pvalue="robust")


def _drawn(process):
    return np.asarray(process.sample(7, 12))


PROCESSES = {
    "LocalToUnity": ju.LocalToUnity(c=-5, ar=0.3, ma=0.2, initial="stationary"),
    "Gaussian": ju.LocalToUnity(innovations=ju.Gaussian()),
    "StudentT": ju.LocalToUnity(innovations=ju.StudentT(5)),
    "GARCH": ju.LocalToUnity(innovations=ju.GARCH(0.1, 0.8)),
    "VarianceBreak": ju.LocalToUnity(innovations=ju.VarianceBreak(3, 0.5)),
    "LocalLevel": ju.LocalLevel(c=5),
    "SeasonalWalk": ju.SeasonalWalk(period=4),
    "Bubble": ju.Bubble(c=5),
    "Fractional": ju.Fractional(0.7, c=-2, ma=0.3),
    "MildlyExplosive": ju.MildlyExplosive(),
    "TrendBreak": ju.TrendBreak(2, 0.1, 0.4),
    "AdditiveOutliers": ju.AdditiveOutliers(5, 0.3),
    "StochasticVolatility": ju.LocalToUnity(innovations=ju.StochasticVolatility(leverage=-0.5)),
    "VECM with ma": ju.VECM([-0.3, 0.1], [1, -1], ma=0.4),
    "RandomWalks": ju.RandomWalks(2),
    "Covariates": ju.Covariates(r2=0.5),
    "Predictive": ju.Predictive(-5, 0.1, -0.5, count=2),
    "Panel": ju.Panel(3, c=-5, loading=1),
    "FactorPanel": ju.FactorPanel(4, factors=2),
    "DynamicPanel": ju.DynamicPanel(3, c=1, slope=1, adjustment=-0.5, root=1, delay=1, loading=1),
    "CointegratedPanel": ju.CointegratedPanel(3, c=-5),
}

ENTRIES = {
    **{name: partial(_of_case, case, {}) for name, case in CASES.items()},
    **{
        f"{name} with options": partial(_of_case, case, case.options)
        for name, case in CASES.items()
        if case.options
    },
    **{
        f"{name}, robust": partial(_robust, name)
        for name in ("adf", "johansen", "hadri", "kao", "ivx")
    },
    "bootstrap, arma-wild": lambda: ju.bootstrap(
        ju.adf,
        np.diff(Kind.SERIES.sample(0)) + Kind.SERIES.sample(1)[1:],
        method="arma-wild",
        reps=19,
    ),
    "size_curve, warp": lambda: ju.size_curve(
        partial(ju.bootstrap, partial(ju.adf, lags=0)), 30, 0.1, reps=500
    ),
    **STUDIES,
    **PAPER,
    **{f"draws of {name}": partial(_drawn, process) for name, process in PROCESSES.items()},
    "VECM": lambda: _model().model,
    "draws of VECM": lambda: _drawn(_model().model),
    "VECMResult.impulse_response_bands": lambda: _model().impulse_response_bands(2, reps=99),
    "VECMResult.variance_decomposition": lambda: np.asarray(_model().variance_decomposition(2)),
    "ARDLResult.bounds": lambda: ju.ardl(Kind.SYSTEM.sample(0)).bounds,
    "johansen with breaks": lambda: ju.johansen(Kind.SYSTEM.sample(0), trend="rt", breaks=30),
    "VECMResult.forecast": lambda: _model().forecast(3),
    "VECMResult.test_restriction": lambda: _model().test_restriction(loadings=np.eye(3)[:, :2]),
}


def figures(result):
    """The arrays of a result that a user can read."""
    return {path: values for path, values in arrays(result).items() if "._" not in path}


def printout(result):
    """None for arrays and tuples of them, whose text is NumPy's."""
    return None if isinstance(result, np.ndarray | np.generic | tuple) else str(result)


def table_keys():
    keys = {}
    for path in sorted(TABLES.glob("*/*.npz")):
        with np.load(path) as entries:
            keys[f"{path.parent.name}/{path.stem}"] = sorted(set(entries.files) - {"record"})
    return keys


def call_for(key):
    """The call of a public test whose options this key of a table spells, or None."""
    spelt = re.fullmatch(r"(limit )?(\w+)\((.*)\)", key)
    name = spelt and {"cadf": "cips"}.get(spelt[2], spelt[2])
    if name not in CASES or "regressors=0" in key:
        return None
    given = ast.parse(f"f({spelt[3]})", mode="eval").body.keywords
    options = {own.arg: ast.literal_eval(own.value) for own in given}
    others = options.pop("regressors", 0) + options.pop("covariates", 0)
    count = options.pop("series", others + 1)
    if name == "phillips_perron" and options["statistic"] not in ("t", "rho"):
        options["bandwidth"] = "schwert"  # the one that their table has
    for option, value in {"lags": 0, "bandwidth": 0, "horizon": 2}.items():
        options |= {option: value} if options.get(option) == "fixed" else {}
    options = {k: v for k, v in options.items() if k not in ("test", "unit_statistic")}
    if name == "ardl":
        options |= {"order": 1} if options["order"] == "fixed" else {}
    if name == "kao":
        del options["trend"]
    shape = {"SERIES": (100,), "SYSTEM": (100, count), "PANEL": (40, 100)}
    kind = CASES[name].kind
    y = np.random.default_rng(0).normal(size=shape.get(kind.name, (10, 100, count)))
    pvalue = "asymptotic" if spelt[1] else "finite"
    return partial(getattr(ju, name), y.cumsum(kind.time_axis), **options, pvalue=pvalue)


def critical_values(keys):
    """The 5% value that a user gets from each of these keys that spells a call."""
    calls = {key: call for key in keys if (call := call_for(key)) is not None}
    return {key: float(np.ravel(call().critical_value())[0]) for key, call in calls.items()}


def stored(name):
    path = FOLDER / f"{name}.json"
    return json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}


def _store(name, entries):
    """An entry to a line, so that a change shows in a diff."""
    lines = [f"{json.dumps(key)}: {json.dumps(own)}" for key, own in sorted(entries.items())]
    (FOLDER / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def _as_lists(result):
    def rounded(values):
        return [float(f"{value:.11g}") for value in np.ravel(values).astype(float)]

    return {path: [values.shape, rounded(values)] for path, values in figures(result).items()}


def freeze(names):
    (FOLDER / "pickles").mkdir(parents=True, exist_ok=True)
    outputs, printouts, pickled = stored("outputs"), stored("printouts"), stored("pickled")
    with_options = [entry for name in names if (entry := f"{name} with options") in ENTRIES]
    for name in dict.fromkeys(name for name in (*names, *with_options) if name != "tables"):
        result = ENTRIES[name]()
        outputs[name], printouts[name] = _as_lists(result), printout(result)
        kind = type(result).__name__
        if kind in ju.__all__ and kind not in pickled:
            (FOLDER / "pickles" / f"{kind}.pickle").write_bytes(pickle.dumps(result, 5))
            pickled[kind] = {"printout": printouts[name], "figures": outputs[name]}
    for name, entries in (("outputs", outputs), ("printouts", printouts), ("pickled", pickled)):
        _store(name, entries)
    if "tables" in names:
        keys, before, values = table_keys(), stored("table_keys"), stored("critical_values")
        changed = [file for file in keys if keys[file] != before.get(file) or file not in values]
        _store("table_keys", keys)
        _store("critical_values", values | {file: critical_values(keys[file]) for file in changed})


if __name__ == "__main__":
    # Draws are made in float32, and round as the tests' do only under the same compiler settings.
    import conftest  # noqa: F401
    import jax

    jax.config.update("jax_disable_most_optimizations", True)
    warnings.simplefilter("error", ju.DataWarning)
    freeze(sys.argv[1:] or [*ENTRIES, "tables"])
