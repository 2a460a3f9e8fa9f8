"""Our own reader of plain HDF5 against h5py, on random layouts and on damaged bytes. All values are simulated.

Run as a program, `python test_plain_hdf5.py FOLDER FIRST LAST` tries the damaged files of those seeds.
"""

import contextlib
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

from vegaview.base.errors import FileError
from vegaview.io.containers.container import plain, whole
from vegaview.io.containers.hdf5_plain import NotPlain, PlainHdf5
from vegaview.io.faults import ReaderBug, explained

NUMBERS = ["u1", "i1", "<i2", "<u2", "<i4", "<u4", "<i8", "<f4", "<f8"]
ODDITIES = {
    "chunked": lambda file: file.create_dataset("odd", data=np.ones((4, 4)), chunks=(2, 2)),
    "deflated": lambda file: file.create_dataset("odd", data=np.ones((4, 4)), compression="gzip"),
    "never written": lambda file: file.create_dataset("odd", (4, 4), "i2", fillvalue=7),
    "big-endian": lambda file: file.create_dataset("odd", data=np.arange(4, dtype=">i2").reshape(2, 2)),
    "half floats": lambda file: file.create_dataset("odd", data=np.ones((2, 2), "f2")),
    "a cube": lambda file: file.create_dataset("odd", data=np.arange(8).reshape(2, 2, 2)),
    "no rows": lambda file: file.create_dataset("odd", (0, 3), "i2"),
    "booleans": lambda file: file.create_dataset("odd", data=np.eye(2, dtype=bool)),
    "a group": lambda file: file.create_dataset("group/odd", data=np.eye(2)),
    "a soft link": lambda file: file.__setitem__("odd", h5py.SoftLink("/nowhere")),
    "a named type": lambda file: file.__setitem__("odd", np.dtype("i2")),
}


def random_name(random):
    return "".join(random.choice(list("ABKLx_019-é"), random.integers(1, 30)))


def add_attributes(random, owner, most):
    for _ in range(random.integers(0, most)):
        shape = [(), (), (1,), (3,), (2, 2), (0,)][random.integers(6)]
        choices = [
            random.uniform(0, 120, shape).astype(random.choice([*NUMBERS, ">i4", ">f8", "f2"])),
            np.full(shape, random_name(random).encode() + b"  "),
            random_name(random),
        ]
        owner.attrs[random_name(random)] = choices[random.integers(3)]


def random_file(path, seed, oddities=True):
    """Datasets and attributes of random number, name, type and size, some added late or deleted again."""
    random = np.random.default_rng(seed)
    with h5py.File(path, "w", libver="earliest") as file:
        add_attributes(random, file, 25)
        for at in range(random.integers(1, 14)):
            values = random.uniform(0, 120, random.integers(1, 60, 2)).astype(random.choice(NUMBERS))
            dataset = file.create_dataset(f"{random_name(random)}{at}", data=values, track_times=oddities)
            add_attributes(random, dataset, 8)
        add_attributes(random, file, 10)
        for owner in (file, file.attrs):
            if len(owner) > 1 and random.random() < 0.4:
                del owner[random.choice(list(owner))]
        if oddities and seed % 3 == 0:
            list(ODDITIES.values())[seed // 3 % len(ODDITIES)](file)
    return path


def flat(value):
    return np.ravel(plain(value)).tolist()


def assert_same(ours, theirs, random):
    assert set(ours.arrays) == set(theirs)
    for mine, other in [(ours, theirs), *((array, theirs[name]) for name, array in ours.arrays.items())]:
        assert {name: flat(mine.attrs[name]) for name in mine.attrs} == {k: flat(v) for k, v in other.attrs.items()}
    for name, array in ours.arrays.items():
        assert (array.shape, array.dtype) == (theirs[name].shape, theirs[name].dtype)
        starts = [int(random.integers(size)) for size in array.shape]
        ends = [int(random.integers(start, size)) + 1 for start, size in zip(starts, array.shape, strict=True)]
        window = tuple(map(slice, starts, ends, random.integers(1, 4, 2).tolist()))
        for index in (whole(array.shape), window):
            assert np.array_equal(array.read(index), theirs[name][index])


@pytest.mark.parametrize("seed", range(45))
def test_it_agrees_with_h5py_or_leaves_the_file_to_it(tmp_path, seed):
    path = random_file(tmp_path / "a.h5", seed)
    try:
        ours = PlainHdf5(path, path.stat().st_size)
    except NotPlain:
        assert seed % 3 == 0, "an ordinary file must take the fast path"
        return
    with contextlib.closing(ours), h5py.File(path) as theirs:
        assert_same(ours, theirs, np.random.default_rng(seed))


def test_a_heap_on_which_the_library_never_returns(tmp_path):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file.attrs["title"] = "simulated"
    content = bytearray(path.read_bytes())
    start = content.index(b"GCOL") + 16
    content[start : start + 16] = bytes(16)  # an object of no size
    path.write_bytes(content)
    assert read_all(path) is None


def damaged(content, structure, random):
    """The file cut short, or with a few bytes or a whole address of its structure altered."""
    content, how = bytearray(content), random.integers(4)
    if how == 0:
        return content[: random.integers(len(content))]
    for at in random.choice(structure, random.integers(1, 4)).tolist():
        if how == 1:
            content[at] ^= 1 << int(random.integers(8))
        elif how == 2:
            content[at] = random.choice([0, 1, 127, 255])
        else:
            address = [0, 96, len(content), 2**63, 2**64 - 1, at & -8][random.integers(6)]
            content[at & -8 : (at & -8) + 8] = address.to_bytes(8, "little")
    return content


def read_all(path):
    """Every attribute and array; None for a file that is left to h5py or is refused."""
    try:
        size = path.stat().st_size
        with explained(path), contextlib.suppress(NotPlain), contextlib.closing(PlainHdf5(path, size)) as file:
            for owner in (file, *file.arrays.values()):
                dict(owner.attrs)
            return {name: array.read(whole(array.shape)) for name, array in file.arrays.items()}
    except ReaderBug:
        raise
    except FileError as error:
        assert not isinstance(error.__cause__, MemoryError)
    return None


def try_damage(folder, seeds):
    """No damage may crash the reader, and where h5py reads an array too, both must give the same numbers."""
    read = 0
    for seed in seeds:
        path, random = random_file(folder / "a.h5", seed, oddities=False), np.random.default_rng(seed)
        content = path.read_bytes()
        is_structure = np.ones(len(content), bool)
        with h5py.File(path) as file:
            for dataset in file.values():
                is_structure[dataset.id.get_offset() :][: dataset.nbytes] = False
        structure = np.flatnonzero(is_structure & (np.convolve(np.frombuffer(content, "u1"), np.ones(5), "same") > 0))
        for _ in range(40):
            path.write_bytes(damaged(content, structure, random))
            arrays = read_all(path) or {}
            read += bool(arrays)
            for name, ours in arrays.items():
                try:
                    with h5py.File(path) as file:
                        theirs = file[name][()]
                except (OSError, KeyError, RuntimeError, ValueError, TypeError):
                    continue
                assert ours.dtype == theirs.dtype and ours.tobytes() == theirs.tobytes(), (seed, name)
    return read


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_damaged_bytes_under_a_cap_on_memory_and_time(tmp_path):
    ran = subprocess.run([sys.executable, __file__, tmp_path, "0", "10"], capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    assert 40 < int(ran.stdout) < 360, "of 400 damaged files, some must be read and some refused"


if __name__ == "__main__":
    import resource

    first, last = map(int, sys.argv[2:])
    resource.setrlimit(resource.RLIMIT_DATA, (400 << 20, 400 << 20))
    resource.setrlimit(resource.RLIMIT_CPU, (20 + last - first, 20 + last - first))
    print(try_damage(Path(sys.argv[1]), range(first, last)))
