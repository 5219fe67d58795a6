"""Reading and validating users' tables and settings. Every error names its file, row and column."""
