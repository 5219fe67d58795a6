"""Remotes that come late or move, folders that cannot be written to, and the cores that a run may use."""

import errno
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from office import saved
from support import shell
from threadpoolctl import threadpool_info, threadpool_limits

import chainfront
from chainfront.flows import api
from chainfront.operations.push import push_results
from chainfront.studies.workspace import Workspace


@pytest.mark.slow
def test_push_sends_the_versions_from_before_the_remote_was_added_or_moved(tmp_path, monkeypatch):
    Path("work").mkdir()
    monkeypatch.chdir("work")
    shell("git", "init", "-q")
    shell("dvc", "init", "-q")
    Path("dvc.yaml").write_text("stages:\n  copy: {cmd: cp in out, deps: [in], outs: [out]}\n")
    for version in ("first", "second"):
        Path("in").write_text(version)
        shell("dvc", "repro")
        shell("git", "add", "--all")
        shell("git", "commit", "-qm", version)
    for store, flags in (("added", []), ("moved", ["--local"])):
        shell("dvc", "remote", "add", "--default", *flags, "store", tmp_path / store)
        assert push_results(Workspace(Path()), "own", changed=False) is None
        assert {file.read_text() for file in (tmp_path / store).rglob("*") if file.is_file()} == {
            "first",
            "second",
        }


def test_a_folder_that_cannot_be_written_to_is_refused_before_the_solve(monkeypatch):
    def read_only(**_):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(tempfile, "TemporaryFile", read_only)  # permissions do not stop root
    monkeypatch.setattr(api, "run_scenarios", lambda *_, **__: pytest.fail("it solved"))
    with pytest.raises(chainfront.InputError, match="cannot be written here: Read-only"):
        chainfront.solve("location", saved(), out="new/folder")


def test_kernels_compile_where_nothing_can_be_cached():
    # A function that has no file has no place for a cache either.
    code = "from chainfront.solvers.jit import compiled; print(compiled()(lambda x: x + 1)(1))"
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
        == "2\n"
    )


def test_blas_has_one_thread_during_a_solve_and_its_own_afterwards(monkeypatch):
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    seen, examine = [], api.examine
    monkeypatch.setattr(api, "examine", lambda outcomes: (seen.append(threads()), examine(outcomes))[1])
    with threadpool_limits(2):
        before = threads()
        chainfront.solve("location", saved(), objectives=["cost"], workers=1)
        assert (seen, threads() >= before) == ([{1}], True)
