"""What runs flows over time: workspaces under git and DVC, schedules, and the Prefect server."""
