"""What runs flows over time: workspaces under git and DVC, schedules, and the Prefect server."""

HELD = 5
"""The exit code of a stage that stopped because more had changed than `max_change` allows."""
