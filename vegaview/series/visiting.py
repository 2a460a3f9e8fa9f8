"""Does some work on the scene of each of many frames, opening each file as seldom as it can."""

import contextlib
import functools
import itertools
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

from vegaview.base.errors import FileError
from vegaview.base.progress import in_threads
from vegaview.io.raster import Raster
from vegaview.series.file_frames import FileFrame
from vegaview.series.frames import Frame
from vegaview.series.scene import Scene

R = TypeVar("R")


def visit(
    frames: Sequence[Frame], work: Callable[[Scene], R], threads: int | None = None
) -> Generator[tuple[Frame, R | FileError], None, None]:
    """Yields each frame, in order, with work(scene) or with the error of a file that could not be used.

    With `threads` = 1, `work` is called in order and on this thread.
    """
    groups = [list(group) for _, group in itertools.groupby(frames, key=lambda frame: frame.paths)]
    # Unpacking scales with the cores. Opening plain files is Python's work, and does not.
    packed = any(path.suffix.lower() == ".bz2" for group in groups for path in group[0].paths[:1])
    ready: Iterable[list[Frame]] = groups
    with contextlib.ExitStack() as stack:
        if packed and len(groups) > 1 and (threads == 1 or len(groups) < len(frames)):
            ready = stack.enter_context(contextlib.closing(in_threads(_unpacked, groups)))
        elif len(groups) == len(frames) > 1 and (threads or packed) and threads != 1:
            batches = in_threads(lambda group: list(_visit_group(group, work)), groups, threads)
            for batch in stack.enter_context(contextlib.closing(batches)):
                yield from batch
            return
        for group in ready:
            yield from _visit_group(group, work)


def _unpacked(group: list[Frame]) -> list[Frame]:
    """Opening a packed file leaves a quick copy in the cache. A fault is reported when its date's turn comes."""
    with contextlib.suppress(FileError):
        group[0].open().close()
    return group


def _visit_group(group: list[Frame], work: Callable[[Scene], R]) -> Iterator[tuple[Frame, R | FileError]]:
    """For frames that have the same files. Those stay open from date to date, also under a derived frame."""
    with contextlib.ExitStack() as lasting:
        files: dict[Path, Raster | FileError] = {}

        def opened(path: Path) -> Raster:
            if path not in files:
                try:
                    files[path] = lasting.enter_context(Raster(path))
                except FileError as error:
                    files[path] = error
            if isinstance(file := files[path], FileError):
                raise file
            return file

        def scene_of(stack: contextlib.ExitStack, frame: Frame) -> Scene:
            if isinstance(frame, FileFrame):
                return frame.scene(list(map(opened, frame.paths)))
            return frame.open_on(functools.partial(scene_of, stack)) or stack.enter_context(frame.open())

        for frame in group:
            result: R | FileError
            try:
                with contextlib.ExitStack() as stack:
                    result = work(scene_of(stack, frame))
            except FileError as error:
                result = error
            yield frame, result
