"""Reproduce the paper's simulation (section 6): its six settings, and its two figures.

    python -m benchmarks.paper_simulation [--images docs/images]

Exits with 1 if a count differs from an independent implementation's by more than four standard
errors of the difference.
"""

import argparse
import math
import sys
from collections.abc import Iterator
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cofilter_service.analysis.simulation import (
    count_parts,
    merge_parts,
    resolve_simulation,
    run_part,
)
from cofilter_service.schemas.service import Limits
from cofilter_service.schemas.simulations import SimulationOutcome, SimulationRequest

Setting = tuple[float, int]
Outcomes = dict[Setting, SimulationOutcome]

REPETITIONS = 1000
MAX_STANDARD_ERRORS = 4
PUBLISHED = ["cofilter", "adafilter"]
METHODS = {
    "bh": "BH, τ = 1",
    "cofilter_fixed": "BH, τ = 0.1",
    "cofilter_fixed_adaptive": "adaptive BH, τ = 0.1",
    "cofilter_greedy": "BH, greedy",
    "cofilter_sequential": "BH, sequential",
    "adafilter": "adaFilter",
}
# From an independent implementation, over 1,000 repetitions: for each π₁ and r, the mean true
# discoveries of the methods above, then the mean number selected at τ = 0.1.
INDEPENDENT = {
    (0.001, 2): (26.2, 30.1, 29.7, 30.9, 30.7, 22.7, 1205),
    (0.001, 3): (12.3, 19.0, 18.6, 19.4, 19.2, 12.4, 487),
    (0.001, 4): (3.9, 9.4, 9.3, 9.6, 9.4, 6.4, 304),
    (0.01, 2): (328.3, 361.1, 365.1, 361.3, 360.9, 362.6, 1583),
    (0.01, 3): (186.4, 252.2, 269.6, 255.3, 254.7, 264.7, 841),
    (0.01, 4): (78.5, 146.3, 168.3, 153.8, 153.2, 173.7, 615),
}
BLUE, ORANGE, GREEN, GREY = "#0072b2", "#d55e00", "#009e73", "#777777"


def simulate(setting: Setting, repetitions: int = REPETITIONS) -> SimulationOutcome:
    pi1, r = setting
    request = SimulationRequest(pi1=pi1, r=r, repetitions=repetitions, methods=PUBLISHED)
    parameters = resolve_simulation(request, Limits())
    n_parts = count_parts(parameters)
    parts = (run_part(parameters, n_parts, index) for index in range(n_parts))
    return merge_parts(parameters, parts)


def differences(setting: Setting, outcome: SimulationOutcome) -> Iterator[tuple[str, float]]:
    """Ours minus theirs, in standard errors. Both draw from one model, so with one spread."""
    results = {result.method: result for result in outcome.results}
    ours = {m: (results[m].true_discoveries, results[m].true_discoveries_se) for m in METHODS}
    repetitions = sum(outcome.n_selected.counts)
    ours["selected"] = (outcome.n_selected.mean, outcome.n_selected.sd / math.sqrt(repetitions))
    for (name, (mean, error)), theirs in zip(ours.items(), INDEPENDENT[setting], strict=True):
        yield name, (mean - theirs) / (error * math.sqrt(1 + repetitions / REPETITIONS))


def table_row(setting: Setting, outcome: SimulationOutcome) -> str:
    results = {result.method: result for result in outcome.results}
    cells = [f"{results[m].true_discoveries:.1f} / {results[m].fdr:.3f}" for m in METHODS]
    return _row([*map(str, setting), *cells, f"{outcome.n_selected.mean:,.0f}"])


def _row(cells: list[str]) -> str:
    return f"| {' | '.join(cells)} |"


def draw_curves(outcomes: Outcomes) -> Figure:
    figure = Figure(figsize=(9, 9.5), layout="constrained")
    panels = figure.subplots(4, 3, sharex=True)
    for at, ((pi1, r), outcome) in enumerate(outcomes.items()):
        row, column = divmod(at, 3)
        power, error = panels[row, column], panels[row + 2, column]
        _draw_panel(power, outcome, "true_discoveries")
        _draw_panel(error, outcome, "fdr")
        error.axhline(0.05, color=GREY, linewidth=0.8, linestyle=":")
        error.set_ylim(0, 0.06)
        for axes, label in ((power, "True discoveries"), (error, "FDR")):
            axes.set_title(f"π₁ = {pi1}, r = {r}", fontsize=10)
            axes.set_ylabel(label if column == 0 else "")
    for axes in panels[-1]:
        axes.set_xlabel("Selection threshold τ")
    handles, labels = panels[0, 0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=5, frameon=False)
    return figure


def _draw_panel(axes: Axes, outcome: SimulationOutcome, measure: str) -> None:
    results = {result.method: result for result in outcome.results}
    taus = [point.tau for point in outcome.tau_curve]
    for procedure, label, style, color in (
        ("bh", "BH", "-", "black"),
        ("adaptive_bh", "adaptive BH", "--", ORANGE),
    ):
        values = [getattr(getattr(point, procedure), measure) for point in outcome.tau_curve]
        axes.plot(taus, values, style, color=color, label=label)
    adafilter = getattr(results["adafilter"], measure)
    axes.plot([0, 1], [adafilter] * 2, "-.", color=GREEN, label="adaFilter")
    for method, marker, fill in (("cofilter_greedy", "D", BLUE), ("cofilter_sequential", "o", "w")):
        point = results[method].mean_tau, getattr(results[method], measure)
        axes.plot(*point, marker, color=BLUE, mfc=fill, markersize=5, label=METHODS[method])
    axes.spines[["top", "right"]].set_visible(False)


def draw_selected(outcomes: Outcomes) -> Figure:
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    for axes, pi1 in zip(figure.subplots(1, 2, sharey=True), (0.001, 0.01), strict=True):
        keys = ("whislo", "q1", "med", "q3", "whishi")
        boxes = [
            dict(zip(keys, outcome.n_selected.quantiles, strict=True), label=f"r = {r}")
            for (each_pi1, r), outcome in outcomes.items()
            if each_pi1 == pi1
        ]
        axes.bxp(boxes, showfliers=False, medianprops={"color": BLUE})
        axes.set_title(f"π₁ = {pi1}", fontsize=10)
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set(ylabel="Features selected at τ = 0.1", ylim=0)
    return figure


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--images", type=Path, default=Path("docs/images"), help="for the figures")
    images = parser.parse_args().images
    images.mkdir(parents=True, exist_ok=True)

    header = ["π₁", "r", *METHODS.values(), "selected at 0.1"]
    print(_row(header), _row(["---"] * len(header)), sep="\n")
    outcomes: Outcomes = {}
    for setting in INDEPENDENT:
        outcomes[setting] = simulate(setting)
        print(table_row(setting, outcomes[setting]), flush=True)
    draw_curves(outcomes).savefig(images / "simulation-curves.png", dpi=90)
    draw_selected(outcomes).savefig(images / "simulation-selected.png", dpi=90)

    gaps = [(abs(z), s, name) for s in outcomes for name, z in differences(s, outcomes[s])]
    misses = [gap for gap in gaps if gap[0] > MAX_STANDARD_ERRORS]
    print(
        f"\n{len(gaps) - len(misses)} of {len(gaps)} counts are within {MAX_STANDARD_ERRORS} "
        "standard errors of the independent figures. Furthest off:"
    )
    for size, (pi1, r), name in misses or [max(gaps)]:
        print(f"  {name} at π₁ = {pi1}, r = {r}, by {size:.2f}")
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
