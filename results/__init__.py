"""What a run found, and its stored format: read, written in one step, and resumed."""
