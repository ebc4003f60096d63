"""Incremental risk: each trade's polynomials around a recent market, summed so that a tick is cheap."""
