"""Example data, as pandas frames."""

from importlib import resources as _resources
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["nelson_plosser"]


def nelson_plosser() -> "pd.DataFrame":
    """The 14 annual US series of Nelson and Plosser (1982), in levels, indexed by year.

    They end in 1970 and start between 1860 and 1909, with NaN before that. The paper tests their
    logarithms, except for the bond yield.

    Source: C. R. Nelson and C. I. Plosser (1982), "Trends and random walks in macroeconomic time
    series", Journal of Monetary Economics 10; the figures are those of ``nporg`` in R's urca.

    >>> import jaxur as ju
    >>> ju.datasets.nelson_plosser().shape
    (111, 14)
    """
    import pandas as pd

    with (_resources.files(__name__) / "nelson_plosser.csv").open("rb") as file:
        return pd.read_csv(file, index_col="year").astype(float)
