"""The order of the stages, run directly or as Prefect flows."""
