"""How much inflation and correlation a method can bear before its checks warn."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Levels:
    """Each lies just below where the method's FDR at 0.05 passes 0.075 in simulation.

    `python -m benchmarks.robustness` measures that. The defaults are the strictest that clean
    input of the paper's size stays below.
    """

    # The factor by which the χ² of null features is too large.
    inflation: float = 1.07
    # The mean correlation of |z| between studies, which is about 0.55 ρ² for z-scores with the
    # correlation ρ. A single pair may reach twice this.
    correlation: float = 0.006
