"""Finds other people's data: in GPU_LSV_DATA, in the cache, or at a pinned commit."""

import os
from pathlib import Path
from typing import NamedTuple

from .._input.objects import Chain
from .._io.read import read_chain
from .._threads import ignoring_warnings

HOST = "https://raw.githubusercontent.com"
_AUTHORS = "smpcole/clustered-markov/d134ca126c009b9edf1ba7d21a942e0928791dbf"
_AIRPORTS = "Naitoreivun/bachelor/efbb3291ad7ca44d28a0488c423ab8f8a12cea66"


class Remote(NamedTuple):
    file: str
    path: str
    sha256: str


REMOTES = {
    "airports": Remote(
        "USairport500.txt",
        f"{_AIRPORTS}/USairport500.txt",
        "f6b832e5a685b1a60df206814f7dca282962f41fa82c9fef401f025285844f22",
    ),
    "authors": Remote(
        "authors.csv",
        f"{_AUTHORS}/matrices/authors/authors.csv",
        "edeff2ef700c24ba9c7fd0440b771ec4c59ad5b6317f402a8d1f4eb9f5e6bb64",
    ),
    "ph300": Remote(
        "Ph300.mat",
        f"{_AUTHORS}/matrices/matlab/Ph300.mat",
        "e421a56220f2cc4d86e4ea1f54828c0ada19605677bee53a6d3bdfe8ed7d8e85",
    ),
    "ph500": Remote(
        "Ph500.mat",
        f"{_AUTHORS}/matrices/matlab/Ph500.mat",
        "7eb352c9f30a9642d8828008d12239fd46d425946573150f15ff40a73f79c4df",
    ),
    "celegans": Remote(
        "celegans257.csv",
        f"{_AUTHORS}/output/bioneuralnet/WT1.csv",
        "5e983febeaf88df0964d82cfc8046a0a8681d931dc1b5a8f57ba74283df5fdee",
    ),
}


def read(name: str) -> Chain:
    path = _locate(REMOTES[name])
    # The checksum says that this is a file we know. The airports' begins with a line of sizes.
    with ignoring_warnings(message="Line 1 does not fit the table and was skipped: '500 5960 "):
        return read_chain(path, kind="two-mode" if name == "authors" else None)


def _locate(remote: Remote) -> Path:
    import pooch  # It brings a whole HTTP stack, which the built-in chains do not need.

    url = f"{HOST}/{remote.path}"
    if folder := os.environ.get("GPU_LSV_DATA"):
        path = Path(folder, remote.file)
        if not path.is_file() or pooch.file_hash(str(path)) != remote.sha256:
            problem = "is not the file that the paper used" if path.is_file() else "is missing"
            raise OSError(f"{path} {problem}. Save {url} there under that name, or unset GPU_LSV_DATA to fetch it.")
        return path
    try:
        cache, downloader = pooch.os_cache("gpu_lsv"), pooch.HTTPDownloader(timeout=20)
        return Path(pooch.retrieve(url, f"sha256:{remote.sha256}", remote.file, cache, downloader=downloader))
    except (OSError, ValueError) as error:
        problem = "it does not match its checksum" if "hash" in str(error) else type(error).__name__
        raise OSError(
            f"{remote.file} could not be fetched ({problem}). Try again online, or save {url} as {remote.file} "
            "in a folder and set GPU_LSV_DATA to that folder."
        ) from error
