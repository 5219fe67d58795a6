"""What runs flows over time: workspaces under git and DVC, schedules, and the Prefect server."""

HELD = 5
"""The exit code of a stage that stopped because more had changed than `max_change` allows."""
PROGRESS_FILE = "CHAINFRONT_PROGRESS_FILE"
"""If this variable names a file, every line of progress is added to it. The app follows a run that way."""
