"""The pages of the API reference, and which public names go on each."""

from typing import NamedTuple


class Family(NamedTuple):
    page: str
    title: str
    guide: str  # the page of the manual that shows these names at work
    modules: tuple[str, ...]  # how their paths begin, after "jaxur."


FAMILIES = (
    Family(
        "unit-roots",
        "Unit roots and stationarity",
        "tests.md",
        ("unitroot", "covariates", "inference"),
    ),
    Family("verdicts", "Verdicts, intervals and the bootstrap", "tests.md", ("analysis",)),
    Family(
        "breaks",
        "Bubbles, breaks and windows",
        "breaks.md",
        (
            "unitroot.bubbles",
            "unitroot.fourier",
            "unitroot.lee_strazicich",
            "unitroot.zivot_andrews",
            "cointegration.residual.gregory_hansen",
            "analysis.rolling",
        ),
    ),
    Family("cointegration", "Cointegration", "cointegration.md", ("cointegration",)),
    Family("ardl", "ARDL and the bounds test", "ardl.md", ("cointegration.distributed_lags",)),
    Family("prediction", "Prediction", "prediction.md", ("prediction",)),
    Family("panels", "Panels", "panels.md", ("panel",)),
    Family(
        "panel-cointegration",
        "Panel cointegration and factors",
        "panel-cointegration.md",
        ("panel.cointegration", "panel.factors"),
    ),
    Family("dynamic-panels", "Dynamic panels", "dynamic-panels.md", ("panel.dynamic",)),
    Family("studies", "Simulation studies", "simulation.md", ("studies",)),
    Family("toolkit", "Your own tests", "toolkit.md", ("custom", "toolkit")),
    Family(
        "envelopes",
        "Envelopes and exact laws",
        "envelopes.md",
        ("studies.envelope", "studies.exact", "studies.efficiency"),
    ),
    Family("bounds", "Bounds under a family of nulls", "bounds.md", ("studies.bounds",)),
    Family("processes", "Processes and innovations", "simulation.md", ("simulation",)),
    Family("trends", "Trends and cycles", "trends.md", ("trends", "analysis.regression")),
    Family("tables", "Tables and figures", "paper.md", ("tables", "inference.saving")),
    Family("data", "Data and statuses", "files.md", ("",)),
)


def family_of(path: str) -> Family:
    """The family that has the longest start of this path, such as ``jaxur.unitroot.adf.adf``."""
    path = path.removeprefix("jaxur.")
    starts = {start: f for f in FAMILIES for start in f.modules if path.startswith(start)}
    return starts[max(starts, key=len)]
