"""The estimate of one plot, and the calibration behind it."""
