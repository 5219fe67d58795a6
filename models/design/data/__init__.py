"""The input tables and options of `design`, and how they are checked and completed."""
