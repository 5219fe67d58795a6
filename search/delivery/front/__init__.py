"""Spreading the delivery search's plans along a Pareto front."""
