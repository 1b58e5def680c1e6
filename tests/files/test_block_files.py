import shutil

import numpy as np
import pytest

from letkf_core.io.ensembles.block_files import BlockFiles

VALUES = np.arange(5 * 6 * 7, dtype=np.float32).reshape(5, 6, 7)


@pytest.fixture
def stored(tmp_path):
    array = BlockFiles(tmp_path / "copy", [(2, 3), (6,), (3, 1, 3)], VALUES.dtype)
    array[:2, :, :] = np.asfortranarray(VALUES[:2])
    array[2:, :, :4] = VALUES[2:, :, :4]
    array[2:, :, 4:] = VALUES[2:, :, 4:]
    return array


def test_any_slice_reads_as_from_numpy(stored):
    rng = np.random.default_rng(0)
    for _ in range(300):
        where = tuple(
            int(rng.integers(-size, size))
            if rng.random() < 0.2
            else slice(*rng.integers(-size - 1, size + 1, 2), rng.choice([1, 1, 1, 2, -1, -3]))
            for size in VALUES.shape[: rng.integers(1, 4)]
        )
        np.testing.assert_array_equal(stored[where], VALUES[where], strict=True)


@pytest.mark.parametrize("dtype", ["f2", ">f4", "f8"])
def test_any_kind_of_float_is_kept(tmp_path, dtype):
    array = BlockFiles(tmp_path / "copy", [(5,), (6,), (3, 4)], np.dtype(dtype))
    array[:, :, :] = VALUES
    np.testing.assert_array_equal(array[:, :, :], VALUES.astype(dtype), strict=True)


def test_dask_reads_it_in_other_chunks(stored):
    pytest.importorskip("dask")
    array = stored.on_dask((3, 4, 5))
    np.testing.assert_array_equal(array[3, ::-2, [6, 0]].compute(), VALUES[3][::-2, [6, 0]])


def test_a_lost_or_cut_block_is_never_read_as_values(stored, tmp_path):
    first, *_, last = sorted((tmp_path / "copy").iterdir())
    first.unlink()
    with pytest.raises(FileNotFoundError):
        stored[0, 0, 0]
    last.write_bytes(last.read_bytes()[:-4])
    with pytest.raises(ValueError, match="file size"):
        stored[-1, 0, -1]


def test_a_writer_that_does_not_see_the_folder_fails(stored, tmp_path):
    shutil.rmtree(tmp_path / "copy")
    with pytest.raises(FileNotFoundError):
        stored[:, :, :] = VALUES
