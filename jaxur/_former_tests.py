"""The classes by which released pickles name their tests. Each opens as the equal ``Test``.

``former_names`` imports this module only when a pickle asks for one of them.
"""

import inspect
from collections.abc import Callable
from typing import Any, ClassVar

from jaxur.distributions.test import Test
from jaxur.runtime.imports import imported
from jaxur.runtime.pytree import Static
from jaxur.unitroot.variance_ratio import Horizon

# Each class, with the module and the name of the builder that takes its fields as options.
_BUILDERS = {
    "ADF": ("unitroot.adf", "adf_test"),
    "CanovaHansen": ("unitroot.canova_hansen", "canova_hansen_test"),
    "CovariateADF": ("covariates.covariate_adf", "covariate_adf_test"),
    "CustomTest": ("custom", "users_test"),
    "DFGLS": ("unitroot.dfgls", "dfgls_test"),
    "DrawnStart": ("unitroot.ers", "ers_test"),
    "DriftTest": ("unitroot.deterministic_terms", "drift_test"),
    "ERS": ("unitroot.ers", "ers_test"),
    "ElliottJansson": ("covariates.elliott_jansson", "elliott_jansson_test"),
    "EngleGranger": ("cointegration.residual.residual_tests", "engle_granger_test"),
    "GSADF": ("unitroot.bubbles.sup_adf", "sup_adf_test"),
    "GregoryHansen": ("cointegration.residual.gregory_hansen", "gregory_hansen_test"),
    "HEGY": ("unitroot.hegy", "hegy_test"),
    "Johansen": ("cointegration.rank.johansen", "johansen_test"),
    "KPSS": ("unitroot.kpss", "kpss_test"),
    "LeeStrazicich": ("unitroot.lee_strazicich", "lee_strazicich_test"),
    "LeybourneMcCabe": ("unitroot.leybourne_mccabe", "leybourne_mccabe_test"),
    "LikelihoodRatio": ("unitroot.likelihood_ratio", "likelihood_ratio_test"),
    "NgPerron": ("unitroot.ng_perron", "ng_perron_test"),
    "PhillipsOuliaris": ("cointegration.residual.residual_tests", "phillips_ouliaris_test"),
    "PhillipsPerron": ("unitroot.phillips_perron", "phillips_perron_test"),
    "SADF": ("unitroot.bubbles.sup_adf", "sup_adf_test"),
    "SchmidtPhillips": ("unitroot.schmidt_phillips", "schmidt_phillips_test"),
    "StationarityPointOptimal": ("unitroot.stationarity_point_optimal", "point_optimal_test"),
    "TermsTest": ("unitroot.deterministic_terms", "terms_test"),
    "Union": ("unitroot.union", "union_test"),
    "VarianceRatio": ("unitroot.variance_ratio", "variance_ratio_test"),
    "ZivotAndrews": ("unitroot.zivot_andrews", "zivot_andrews_test"),
}


def _as_options(name: str, fields: dict[str, Any]) -> dict[str, Any]:
    """Convert the fields of the class of this name to the form that its builder takes."""
    options = {k: v.value if isinstance(v, Static) else v for k, v in fields.items()}
    if name in ("SADF", "GSADF"):
        options["name"] = name.lower()
    if name == "VarianceRatio":
        options["tuning"] = Horizon(fields["tuning"].value)
    return options


class _FormerTest:
    """An empty object that becomes a ``Test`` when a pickle gives it its fields."""

    build: ClassVar[Callable[..., Test]]

    def __setstate__(self, fields: dict[str, Any]) -> None:
        build, options = type(self).build, _as_options(type(self).__name__, fields)
        taken = options.keys() & inspect.signature(build).parameters.keys()
        vars(self).update(vars(build(**{name: options[name] for name in taken})))
        self.__class__ = Test  # type: ignore[assignment]


def _install() -> None:
    """Put each class beside its builder, where a pickle or a stand-in module looks for it."""
    for name, (place, builder) in _BUILDERS.items():
        module = imported(place)
        setattr(module, name, type(name, (_FormerTest,), {"build": getattr(module, builder)}))


_install()
