"""The one build step that pyproject.toml cannot state: packing this workspace's starter files for `chainfront init`."""

import shutil
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class WithStarter(build_py):
    def run(self) -> None:
        super().run()
        if not self.editable_mode:
            starter = Path(self.build_lib, "chainfront", "operations", "starter")
            shutil.rmtree(starter, ignore_errors=True)
            for folder in ("data/examples", ".dvc/plots"):
                shutil.copytree(folder, starter / folder)
            for file in ("params.yaml", "dvc.yaml"):
                shutil.copyfile(file, starter / file)


setup(cmdclass={"build_py": WithStarter})
