"""The search over which sites to open, for `location`, `network` and `design`. Start at `front.py`."""
