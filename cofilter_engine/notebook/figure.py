"""One figure of a result: the strongest features by study, and the PC p-values as a whole."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Protocol, cast

import numpy as np
from numpy.typing import ArrayLike

from cofilter_engine.notebook.extras import require
from cofilter_engine.notebook.view import shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The colours stop deepening at this quantile of −log10 p, so that one huge signal does not pale the
# others; but not before p = 1e-10, so that weak evidence looks weak.
_DEEPEST_QUANTILE, _LEAST_DEEPEST = 0.8, 10.0
_MOST_TICKS = 40
_LONGEST_LABEL = 28
_FOUND, _MISSING = "#c2410c", "#b8b8b8"


@dataclass(frozen=True)
class Evidence:
    """The first discoveries by study or, if there are none, the features that came nearest."""

    MOST_FEATURES: ClassVar[int] = 20

    ids: Sequence[object]
    study_names: Sequence[object]
    # Features × studies, with NaN or None where a study has no value.
    neg_log10_p: ArrayLike
    # Effects or their signs, shaped likewise.
    effects: ArrayLike | None = None
    are_discoveries: bool = True


class Peaks(Protocol):
    """The points of a Manhattan plot in genome order, as the service's diagnostics hold them."""

    @property
    def chromosome(self) -> Sequence[str]: ...
    @property
    def position(self) -> Sequence[int]: ...
    @property
    def neg_log10_pc_p(self) -> Sequence[float]: ...
    @property
    def discovery(self) -> Sequence[bool]: ...


def plot(
    title: str,
    evidence: Evidence,
    ecdf: tuple[ArrayLike, ArrayLike],
    tau: float | None = None,
    peaks: Peaks | None = None,
) -> "Figure":
    """`ecdf` is the x and y of the PC p-values' distribution."""
    pyplot = require("matplotlib.pyplot")
    layout = [["evidence", "ecdf"]] + ([] if peaks is None else [["peaks", "peaks"]])
    # Ids are the user's text, in which a dollar sign is not mathematics.
    with pyplot.rc_context({"text.parse_math": False, "text.usetex": False, "font.size": 9}):
        figure, axes = pyplot.subplot_mosaic(
            layout,
            figsize=(10, 5.2 if peaks is None else 7.8),
            height_ratios=[2, 1][: len(layout)],
            width_ratios=[1.2, 1],
            layout="constrained",
        )
        figure.suptitle(textwrap.fill(title, 120), fontsize=10, fontweight="bold")
        _draw_evidence(axes["evidence"], evidence)
        _draw_ecdf(axes["ecdf"], ecdf, tau)
        if peaks is not None:
            _draw_peaks(axes["peaks"], peaks)
    if "inline" in pyplot.get_backend():
        # A notebook would show it twice: as the cell's value, and as an open figure.
        pyplot.close(figure)
    return cast("Figure", figure)


def _draw_evidence(axes: "Axes", evidence: Evidence) -> None:
    ids = evidence.ids[: evidence.MOST_FEATURES]
    if not len(ids):
        axes.text(0.5, 0.5, "No feature to show", ha="center")
        axes.set_axis_off()
        return
    values = np.asarray(evidence.neg_log10_p, dtype=float)[: len(ids)]
    deepest = max(_LEAST_DEEPEST, float(np.quantile(np.nan_to_num(values), _DEEPEST_QUANTILE)))
    signs = np.sign(np.asarray(np.nan if evidence.effects is None else evidence.effects, float))
    is_signed = not np.isnan(signs).all()
    if is_signed:
        values = values * signs[: len(ids)]
    image = axes.imshow(
        values,
        cmap="RdBu_r" if is_signed else "Purples",
        vmin=-deepest if is_signed else 0,
        vmax=deepest,
        aspect="auto",
        interpolation="nearest",
    )
    axes.set_facecolor(_MISSING)
    label = "−log10 p, with the sign of the effect" if is_signed else "−log10 p"
    if np.isnan(values).any():
        label += " (grey: no p-value or no sign)" if is_signed else " (grey: no p-value)"
    axes.figure.colorbar(image, ax=axes, label=label, extend="both" if is_signed else "max")
    axes.set_yticks(range(len(ids)), _labels(ids))
    if len(names := evidence.study_names) <= _MOST_TICKS:
        size = 9 if len(names) <= 20 else 6
        axes.set_xticks(range(len(names)), _labels(names), rotation=90, fontsize=size)
    else:
        axes.set(xticks=[], xlabel=f"{len(names):,} studies")
    axes.set_title(
        "The strongest discoveries, by study"
        if evidence.are_discoveries
        else "The nearest features: none is a discovery"
    )


def _labels(names: Sequence[object]) -> list[str]:
    return [shortened(str(name), _LONGEST_LABEL) for name in names]


def _draw_ecdf(axes: "Axes", ecdf: tuple[ArrayLike, ArrayLike], tau: float | None) -> None:
    axes.plot(*ecdf, color=_FOUND, label="Observed")
    axes.plot([0, 1], [0, 1], ":", color="black", label="Upper limit under chance")
    if tau is not None and tau < 1:
        axes.axvline(tau, linestyle="--", color="grey", label=f"Selected up to τ = {tau:g}")
    axes.set(xlim=(0, 1), ylim=(0, 1), title="All tested features")
    axes.set(xlabel="PC p-value", ylabel="Share of features at or below it")
    axes.legend(loc="best", framealpha=1)


def _draw_peaks(axes: "Axes", peaks: Peaks) -> None:
    """Each chromosome is as wide as its points reach, with a gap before the next."""
    names, heights = np.asarray(peaks.chromosome), np.asarray(peaks.neg_log10_pc_p)
    firsts = np.flatnonzero(np.append(True, names[1:] != names[:-1]))
    positions = np.split(np.asarray(peaks.position, dtype=float), firsts[1:])
    widths = np.array([np.ptp(some) for some in positions])
    gap = max(1.0, widths.sum() / 100)
    lefts = np.cumsum(widths + gap) - widths
    x = np.concatenate([p - p.min() + left for p, left in zip(positions, lefts, strict=True)])
    is_odd = np.searchsorted(firsts, np.arange(len(x)), "right") % 2
    found = np.asarray(peaks.discovery)
    axes.scatter(x[~found], heights[~found], s=6, c=np.where(is_odd, "#64748b", "#b6c0cd")[~found])
    axes.scatter(x[found], heights[found], s=14, c=_FOUND, label="Discovery")
    named = slice(None, None, len(firsts) // _MOST_TICKS + 1)
    axes.set_xticks((lefts + widths / 2)[named], _labels(names[firsts][named].tolist()), fontsize=7)
    axes.set(xlabel="Chromosome", ylabel="−log10 PC p-value", xmargin=0.01)
    if found.any():
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0)
