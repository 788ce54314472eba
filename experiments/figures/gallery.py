"""Draw each of jaxur's plots for the manual's gallery. ``--out docs/gallery`` renews them."""

import itertools
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import matplotlib
import numpy as np
from matplotlib import pyplot
from PIL import Image

import jaxur as ju
from experiments import common


def ratio(y: Any) -> Any:
    e = y - y.mean()
    return jnp.sum(jnp.cumsum(e) ** 2) / (len(y) ** 2 * jnp.sum(e**2))


def mean_log_ratio(panel: Any) -> Any:
    def of_a_unit(y: Any) -> Any:
        x = ju.toolkit.gls_detrend(y, "c", cbar=-2)
        variance = ju.toolkit.lagged_regression(x, "n", lags=1).long_run_variance
        return jnp.log(jnp.mean(x**2) / len(x) / variance)

    return jax.vmap(of_a_unit)(panel).mean()


def of_data() -> Iterator[tuple[str, Any]]:
    series = np.log(ju.datasets.nelson_plosser())
    gnp, rate = series["real_gnp"].dropna(), series["unemployment_rate"].dropna()
    money, panel = ju.datasets.danish_money(), np.log(ju.datasets.oecd_consumption())
    yield "break", ju.zivot_andrews(gnp.rename("gnp")).plot_break()
    yield "equilibrium-error", ju.ardl(money).plot_equilibrium_error()
    factors = ju.panic(panel["income"], factors=2, trend="ct", standardise=True)
    yield "factors", factors.plot_factors()
    yield "slopes", ju.mean_group(panel).plot_slopes()
    yield (
        "rolling-estimates",
        ju.rolling(ju.dynamic_ols, money.iloc[:, :2], window=40, lags=1).plot(),
    )
    yield "null-density", ju.adf(gnp, trend="ct").plot()
    yield "rolling", ju.rolling(ju.adf, rate, window=40, lags=1).plot(band=True)
    model = ju.fit_arma(gnp, ar=1, integrated=True, trend="ct", method="least-squares")
    yield "trend-and-cycle", model.beveridge_nelson(gnp).plot()
    yield "forecast", model.forecast(gnp, 10).plot(history=gnp)
    fit = ju.vecm(ju.datasets.danish_money()[["money", "bond_rate"]], trend="rc")
    yield "responses", fit.plot_impulse_response(20, orthogonal=True)


def of_studies(reps: int) -> Iterator[tuple[str, Any]]:
    test = partial(ju.adf, lags=0)
    yield "simulation", ju.simulate(test, 100, reps=reps).plot()
    levels = np.linspace(0.01, 0.2, 20)
    yield "critical-values", ju.critical_values(test, 100, levels=levels, reps=reps).plot()
    yield "size", ju.size_curve(test, 100, process=ju.LocalToUnity(ma=-0.3), reps=reps).plot()

    over = {"c": np.linspace(0, -30, 16), "ma": np.linspace(-0.8, 0.8, 17)}
    yield "surface", ju.power_surface(test, 100, over=over, reps=reps).plot()
    process = ju.LocalToUnity(c=-10, ma=-0.3)
    yield "gradient", ju.power_gradient(test, 100, process, wrt=["c", "ar", "ma"], reps=reps).plot()
    bounds = {"ar": (-0.3, 0.3), "ma": (-0.3, 0.3)}
    yield "worst-case", ju.worst_case_size(test, 100, bounds=bounds, reps=reps).plot()

    c = np.linspace(0, -30, 31)
    ax = ju.power_envelope(100, c).plot()
    own = ju.custom_test(ratio, name="Breitung's ratio", tail="left")
    ju.power_curve(own, 100, c, target_se=0.005).plot(ax, label="Breitung's ratio")
    yield "own-power", ax

    c, own = np.linspace(0, -5, 11), ju.custom_test(mean_log_ratio, name="new", kind="panel")
    ax = ju.panel_envelope(10, 100, c).plot()
    tests: dict[str, Any] = {"new": own, "IPS": partial(ju.im_pesaran_shin, lags=1)}
    for name, each in tests.items():
        ju.power_curve(each, 100, c, process=ju.Panel(10), reps=reps // 4).plot(ax, label=name)
    yield "panel-power", ax


def save(axes: Any, path: Path) -> None:
    """With 64 colours, which keeps the file small."""
    figure = np.ravel(axes)[0].figure
    figure.canvas.draw()
    image = Image.fromarray(np.asarray(figure.canvas.buffer_rgba())).convert("RGB")
    image.quantize(64, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)
    print(f"Wrote {path}")


def main() -> None:
    args = common.arguments(__doc__, reps=20_000)
    args.out.mkdir(parents=True, exist_ok=True)
    matplotlib.use("agg")
    matplotlib.rcParams.update({"figure.figsize": (7, 3.4), "figure.dpi": 110})
    for name, axes in itertools.chain(of_data(), of_studies(args.reps)):
        save(axes, args.out / f"{name}.png")
        pyplot.close("all")


if __name__ == "__main__":
    main()
