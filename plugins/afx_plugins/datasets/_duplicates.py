"""Find the files that hold one and the same recording, which must never stand on both sides of a split."""

import filecmp
from contextlib import suppress
from pathlib import Path

import afx

PROBE_BYTES = 4096
SMALLEST_BYTES = 256  # stubs and empty files are alike without being one recording


def originals(sources: list[afx.Source]) -> list[int]:
    """For each source, the index of the first one with the same samples on disk: the same file, a link or a copy."""
    paths = list(dict.fromkeys(Path(str(source.origin)) for source in sources))
    files = dict(zip(paths, _first_copies(paths)))
    firsts: dict[tuple[int, str | None], int] = {}
    return [firsts.setdefault((files[Path(str(s.origin))], s.exam), index) for index, s in enumerate(sources)]


def _first_copies(paths: list[Path]) -> list[int]:
    alike: dict[tuple[int, int], list[tuple[int, Path]]] = {}
    found = list(range(len(paths)))
    for index, path in enumerate(paths):
        files = [path]
        with suppress(afx.InputError):  # a damaged file is reported when it is read
            files = afx.locate(path)[1]
        with suppress(OSError):
            # The largest file has the samples. A copy's header differs by the record's name.
            size, samples = max((file.stat().st_size, file) for file in files)
            with samples.open("rb") as file:
                file.seek(size // 2)
                earlier = alike.setdefault((size, hash(file.read(PROBE_BYTES))), [])
            found[index] = next((i for i, other in earlier if _same(samples, other, size)), index)
            if found[index] == index:
                earlier.append((index, samples))
    return found


def _same(a: Path, b: Path, size: int) -> bool:
    return a.samefile(b) or (size >= SMALLEST_BYTES and filecmp.cmp(a, b, shallow=False))
