"""Finds the official MATR batch files: in a user's folder, in a mirror, or by download."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from battbench.base.cache import cached_array, digest, home
from battbench.base.progress import progress_bar
from battbench.data import remote
from battbench.data.download import download, file_sha256
from battbench.errors import UserError, name_some

HOST = "https://data.matr.io"
OTHER_EXPERIMENT_DATE = "2018-02-20"
OTHER_EXPERIMENT = (
    f"The file dated {OTHER_EXPERIMENT_DATE} circulates as batch 2, but it is another experiment."
)
_OWN_FILES_HINT = "To use files you already have, whatever their checksum, set data.path=FOLDER."


@dataclass(frozen=True)
class Batch:
    """A published file. Its size and checksum are as other users of the data report them."""

    number: str
    date: str
    cells: int
    file_id: str
    size_bytes: int
    sha256: str

    @property
    def name(self) -> str:
        return f"{self.date}_batchdata_updated_struct_errorcorrect.mat"

    @property
    def url(self) -> str:
        return f"{HOST}/1/api/v1/file/{self.file_id}/download"


PUBLISHED = {
    "1": Batch(
        "1", "2017-05-12", 46, "5c86c0b5fa2ede00015ddf66", 3025320241,
        "9d928ab978f0e3c70b31cb833a749fedd35094d01af76475d69b40aa3497f5ba",
    ),
    "2": Batch(
        "2", "2017-06-30", 48, "5c86bf13fa2ede00015ddd82", 2007331155,
        "63ab200d09ecb237fee5ef3a5c5db76e3212e3206a0bd92f769e1427fed338b8",
    ),
    "3": Batch(
        "3", "2018-04-12", 46, "5c86bd64fa2ede00015ddbb2", 3236690412,
        "62c30e413b63e6144720e016deed3661fac8468641794a5807b123fe84717998",
    ),
    "4": Batch(
        "4", "2019-01-24", 45, "5dcef152110002c7215b2c90", 2601295745,
        "9604dfd58926a99d8aece76e1c407defb7359190edcc21e4d4dd217a726882af",
    ),
}  # fmt: skip


def find(batch: Batch, folder: Path) -> Path:
    """The batch's file in a user's folder: by its official name, or else by the date in it."""
    if not folder.is_dir():
        raise UserError(
            f"data.path is '{folder}', which is not a folder.\n"
            f"Give the folder that holds {batch.name}, or leave data.path out to download it."
        )
    if (folder / batch.name).is_file():
        return folder / batch.name
    found = _dated(folder, batch.date)
    if len(found) > 1:
        raise UserError(
            f"Several files in {folder} could be batch {batch.number}: "
            f"{name_some(path.name for path in found)}.\nName the right one {batch.name}."
        )
    if not found:
        raise _missing(batch, folder, "data.path")
    return found[0]


def fetch(batch: Batch) -> Path:
    """The published file, checked, from `BATTBENCH_MIRROR` or its host."""
    source = remote.mirror()
    if isinstance(source, Path):
        path = source / batch.name
        if not path.is_file():
            raise _missing(batch, source, "BATTBENCH_MIRROR")
        if (found := checksum(path)) != batch.sha256:
            raise UserError(
                f"{path} was cut off or altered: its checksum is {found}, not {batch.sha256}.\n"
                f"Replace it with {batch.url}\n{_OWN_FILES_HINT}"
            )
        return path
    url = f"{source}/{batch.name}" if source else batch.url
    path = home() / "downloads" / batch.name
    title = f"Downloading batch {batch.number} ({batch.size_bytes / 1e9:.1f} GB)"
    try:
        with progress_bar(title, batch.size_bytes) as advance:
            return download(url, batch.sha256, path, advance)
    except UserError as error:
        raise UserError(f"{error}\n{_OWN_FILES_HINT}") from error
    except OSError as error:
        raise UserError(
            f"Could not write {path}: {error.strerror}.\n"
            "Make room and run the command again, or set BATTBENCH_HOME to another folder."
        ) from error


def checksum(path: Path) -> str:
    """The file's SHA-256, remembered until it changes: hashing gigabytes would slow every run."""

    def compute() -> np.ndarray:
        return np.array(file_sha256(path))

    try:
        stat = path.stat()
        key = digest(str(path.resolve()), stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)
        return str(cached_array("checksums", key, compute))
    except OSError as error:
        raise UserError(
            f"{path} cannot be read: {error.strerror}.\nCheck the file and its permissions."
        ) from error


def _dated(folder: Path, date: str) -> list[Path]:
    return [
        path
        for path in sorted(folder.glob("[!.]*"))
        if path.suffix.lower() == ".mat" and date.replace("-", "") in path.name.replace("-", "")
    ]


def _missing(batch: Batch, folder: Path, setting: str) -> UserError:
    mistaken = batch.number == "2" and _dated(folder, OTHER_EXPERIMENT_DATE)
    return UserError(
        f"{setting} ({folder}) does not hold batch {batch.number}, {batch.name}.\n"
        + (f"{OTHER_EXPERIMENT}\n" if mistaken else "")
        + f"Add it from {batch.url} or unset {setting} to download it."
    )
