"""Record the commit that made the results of the studies that are named."""

import subprocess
import sys
from pathlib import Path

if __name__ == "__main__":
    folder = Path(__file__).parent / "data" / "commits"
    folder.mkdir(parents=True, exist_ok=True)
    commit = subprocess.check_output(
        ["git", "rev-parse", "--short", "HEAD"], cwd=folder.parent.parent, text=True
    )
    for study in sys.argv[1:]:
        (folder / study).write_text(commit)
