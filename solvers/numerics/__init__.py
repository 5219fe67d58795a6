"""Scaling a program before it is solved, and checking and repairing the solver's answer."""
