"""The paper's simulation (section 6), with every setting a parameter."""

from cofilter_engine.simulation.experiment import Experiment
from cofilter_engine.simulation.generator import DataSet, Design, generate
from cofilter_engine.simulation.tally import Tally

__all__ = ["DataSet", "Design", "Experiment", "Tally", "generate"]
