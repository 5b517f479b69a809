import io
import subprocess
import tarfile
from pathlib import Path

import pytest

RELEASE = "5f73aaf"


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    return tree_at(RELEASE, tmp_path_factory.mktemp("release"))


def tree_at(commit, folder):
    """A released tree, taken from git history into `folder`."""
    command = ["git", "archive", commit, "battbench", "conf", "benchmarks"]
    try:
        archive = subprocess.run(
            command, cwd=Path(__file__).parents[2], capture_output=True, check=True
        ).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"needs commit {commit}: clone with the whole history")
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        for member in files:
            if member.isfile():
                (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
                (folder / member.name).write_bytes(files.extractfile(member).read())
    return folder


@pytest.fixture(scope="session")
def second_release(tmp_path_factory):
    return tree_at("07bbc2e", tmp_path_factory.mktemp("second_release"))
