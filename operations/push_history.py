"""Push every committed version to today's remote. Run as a module, in the workspace.

`dvc push --all-commits` sends each version to the remote that its own commit names, and skips a commit that names none.
"""

import sys

from dvc.repo import Repo

if __name__ == "__main__":
    try:
        with Repo() as today:
            config = {part: today.config[part] for part in ("core", "remote")}
        with Repo(config=config) as repo:
            repo.push(all_commits=True)
    except Exception as error:
        sys.exit(str(error) or type(error).__name__)
