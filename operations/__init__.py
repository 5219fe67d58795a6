"""What runs flows over time: workspaces under git and DVC, schedules, and the Prefect server."""

HELD = 5
"""The exit code of a stage whose run is held."""
