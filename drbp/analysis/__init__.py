"""Simulation, sweeps, the choice of gamma and parallel runs."""
