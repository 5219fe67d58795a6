"""The order of the stages, run directly or as Prefect flows, and the DVC pipeline around them."""
