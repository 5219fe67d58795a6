"""What the app does to a workspace. The files are the truth, and every change to them becomes a git commit."""
