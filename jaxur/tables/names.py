"""The names that a table gives to tests and to trends."""

from collections import Counter
from collections.abc import Sequence

_USUAL = {
    "adf": "ADF",
    "dfgls": "DF-GLS",
    "ers": "ERS",
    "phillips_perron": "PP",
    "kpss": "KPSS",
    "kss": "KSS",
    "ng_perron": "Ng-Perron",
    "zivot_andrews": "ZA",
    "lee_strazicich": "LS",
    "schmidt_phillips": "SP",
    "leybourne_mccabe": "LMC",
    "likelihood_ratio": "LR",
    "union_of_rejections": "Union",
    "fourier_adf": "Fourier ADF",
    "fourier_kpss": "Fourier KPSS",
    "levin_lin_chu": "LLC",
    "im_pesaran_shin": "IPS",
    "cips": "CIPS",
    "panic": "PANIC",
    "ardl": "ARDL",
    "Dynamic OLS": "DOLS",
    "Fully modified OLS": "FMOLS",
    "Canonical cointegrating regression": "CCR",
    "Mean group": "MG",
    "Pooled mean group": "PMG",
    "Dynamic fixed effects": "DFE",
    "CS-ARDL, mean group": "CS-ARDL",
    "Common correlated effects, mean-group": "CCEMG",
    "Common correlated effects, pooled": "CCEP",
    "Test of the residuals for normality": "Normality",
    "Test of the residuals for autocorrelation": "Autocorrelation",
    "Likelihood-ratio test of a restriction": "LR",
}

TRENDS = {
    "n": "no deterministic terms",
    "c": "a constant",
    "ct": "a constant and a linear trend",
    "ctt": "a constant and a quadratic trend",
}


def short_name(name: str, title: str) -> str:
    """Return the heading that papers give a test or an estimator."""
    return _USUAL.get(name, title.removesuffix(" test"))


def told_apart(names: Sequence[str]) -> list[str]:
    """Number the names that occur more than once."""
    totals, seen, found = Counter(names), Counter[str](), []
    for name in names:
        seen[name] += 1
        found.append(f"{name} ({seen[name]})" if totals[name] > 1 else name)
    return found
