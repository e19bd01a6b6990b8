"""What NumPy, pandas and SciPy really write is read back."""

import gzip

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

import crosscheck as cc
from crosscheck._io.matrix import read_matrix, split_key

pytestmark = pytest.mark.filterwarnings("ignore:.*(skipped as titles|took .* and left)")


@pytest.fixture(params=[np.uint8, np.int64, np.float32, float, np.complex64, complex])
def matrices(request, rng):
    """General and Hermitian ones of a few sizes. Three decimals hold every entry exactly."""
    kind, found = np.dtype(request.param).kind, []
    for size in (2, 3, 5):
        real, imaginary = rng.integers(0 if kind == "u" else -40, 40, (2, size, size))
        h = {"c": (real + 1j * imaginary) / 8, "f": real / 8}.get(kind, real)
        found += [x.astype(request.param) for x in (h, h + h.conj().T)]
    return found


def reads_back(path, h, key=None):
    np.testing.assert_array_equal(read_matrix(path, key), h)


def test_savetxt(tmp_path, matrices):
    for h in matrices:
        for fmt in ("%.18e", "%g", "%+.3f", "%9.3f", "%s"):
            for delimiter in (" ", ",", ", ", ";", "\t"):
                np.savetxt(tmp_path / "h.txt", h, fmt, delimiter, header="h", footer="end")
                reads_back(tmp_path / "h.txt", h)
        np.savetxt(tmp_path / "h.txt.gz", h)
        reads_back(tmp_path / "h.txt.gz", h)


def test_pandas(tmp_path, matrices):
    for h in matrices:
        names = [f"site {k}" for k in range(len(h))]
        options = [{}, {"sep": "\t"}, {"quoting": 1}, {"index": False, "header": False}]
        options += [{"sep": ";", "decimal": ","}] * (h.dtype.kind != "c")
        for frame in (pd.DataFrame(h), pd.DataFrame(h, names, names)):
            for option in options:
                frame.to_csv(tmp_path / "h.csv", **option)
                reads_back(tmp_path / "h.csv", h)


def test_mmwrite(tmp_path, matrices):
    for h in matrices:
        for form in (np.array, scipy.sparse.coo_array):
            scipy.io.mmwrite(path := tmp_path / "h.mtx", form(h))
            reads_back(path, h)
            (packed := tmp_path / "h.mtx.gz").write_bytes(gzip.compress(path.read_bytes()))
            reads_back(packed, h)


def test_repeated_entries_add_up(tmp_path):
    repeated = scipy.sparse.coo_array(([1.0, 2, 4], ([0, 0, 1], [1, 1, 0])))
    scipy.io.mmwrite(tmp_path / "h.mtx", repeated)
    reads_back(tmp_path / "h.mtx", [[0, 3], [4, 0]])


def test_binary_files(tmp_path, matrices):
    for h in matrices:
        np.save(tmp_path / "h.npy", np.asfortranarray(h))
        np.savez_compressed(tmp_path / "h.npz", h=h, energies=h[0])
        scipy.sparse.save_npz(tmp_path / "sparse.npz", scipy.sparse.csr_array(h))
        scipy.io.savemat(tmp_path / "h.mat", {"H": h, "note": "x"}, do_compression=True)
        scipy.io.savemat(tmp_path / "old.mat", {"H": h}, format="4")
        scipy.io.savemat(tmp_path / "sparse.mat", {"H": scipy.sparse.csc_array(1.0 * h)})
        np.savetxt(tmp_path / "text.mat", h)
        for path in tmp_path.iterdir():
            reads_back(path, h)


@pytest.mark.parametrize(
    ("name", "save"), [("h.npz", lambda path, x: np.savez(path, **x)), ("h.mat", scipy.io.savemat)]
)
def test_several_matrices_need_a_key(tmp_path, name, save):
    save(path := tmp_path / name, {"hop": 1j * np.eye(2), "pair": np.ones((3, 3)), "v": np.ones(4)})
    assert split_key(f"C:/{name}:pair") == (f"C:/{name}", "pair")
    assert split_key(f"C:/{name}") == (f"C:/{name}", None)
    reads_back(path, np.ones((3, 3)), "pair")
    causes = {None: r"hop \(2, 2\), pair \(3, 3\), v ", "Hop": "mean 'hop'", "v": "be square"}
    for key, cause in causes.items():
        with pytest.raises(cc.InputError, match=cause):
            read_matrix(path, key)


def test_an_archive_is_never_unpickled_and_text_has_no_keys(tmp_path):
    np.savez(tmp_path / "h.npz", h=np.array([[{}]]))
    with pytest.raises(cc.InputError, match="pickles are never read"):
        read_matrix(tmp_path / "h.npz")
    np.savetxt(tmp_path / "h.mat", np.eye(2))
    with pytest.raises(cc.InputError, match="only .npz and binary .mat files have keys"):
        read_matrix(tmp_path / "h.mat", "H")
