"""Checks of the input against the assumptions that the guarantee rests on."""

from cofilter_engine.checks.checker import CheckReport, StudyChecker
from cofilter_engine.checks.inflation import genomic_control

__all__ = ["CheckReport", "StudyChecker", "genomic_control"]
