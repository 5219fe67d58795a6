"""Multi-objective methods. They see a mathematical program with named objectives, and nothing else."""
