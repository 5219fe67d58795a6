"""What is asked: settings, sweeps, what-if scenarios, and the workspace's paths."""
