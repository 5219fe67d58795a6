"""Checking and costing a `design` plan from its tables alone. It shares no code with the formulation."""
