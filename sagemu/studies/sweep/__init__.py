"""Sweeps: one scenario over a grid of values, with replications."""
