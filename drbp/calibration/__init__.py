"""Fitting Huff's decay and power of attractiveness to observed visits or sales."""

from drbp.calibration._calibrate import calibrate
from drbp.calibration._result import Calibration

__all__ = ["Calibration", "calibrate"]
