"""A matrix that is too large is refused before it is unpacked."""

import gzip
import tracemalloc

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import crosscheck as cc
from crosscheck._io.matrix import entries, read_matrix
from tests.references import close

BANNER = "%%MatrixMarket matrix coordinate real general\n"


def peak_of_refusal(path, key=None):
    tracemalloc.start()
    try:
        with pytest.raises(cc.InputError, match="too large"):
            read_matrix(path, key)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le"])
@pytest.mark.parametrize(
    ("top", "entry", "end"),
    [
        (BANNER + "% 2 2\r\n\r\n20000 20000 9\r\n", "1 1 1\n", ""),
        ("", "0 ", "\n"),
        ("A title\n# and a comment\n", "0,5;", "\r\n"),
        ("", "(1.0,0.0) ", "\n"),
        ("", "0.0,", ""),
        ("{{", "0, ", "0}, {"),
    ],
)
def test_packed_text(tmp_path, encoding, top, entry, end):
    block = gzip.compress((10 * (entry * 12_000 + end)).encode(encoding))
    (path := tmp_path / "h.gz").write_bytes(gzip.compress(top.encode(encoding)) + 400 * block)
    assert peak_of_refusal(path) < 40e6  # of 96 MB and more


@pytest.mark.parametrize("form", ["csr", "coo", "dia"])
def test_sparse_npz(tmp_path, form):
    scipy.sparse.save_npz(tmp_path / "h.npz", scipy.sparse.eye_array(500_000, format=form))
    assert peak_of_refusal(tmp_path / "h.npz") < 1e6


@pytest.mark.parametrize("version", ["4", "5"])
def test_sparse_mat(tmp_path, version):
    scipy.io.savemat(tmp_path / "h.mat", {"H": scipy.sparse.eye_array(500_000)}, format=version)
    assert peak_of_refusal(tmp_path / "h.mat") < 1e6


def test_a_sparse_field_is_not_made_dense(tmp_path):
    scipy.io.savemat(tmp_path / "h.mat", {"m": {"H": scipy.sparse.eye_array(20_000)}})
    assert peak_of_refusal(tmp_path / "h.mat", "m.H") < 5e6


def test_a_matrix_beside_a_sparse_one_needs_a_key(tmp_path):
    parts = {"format": "coo", "shape": (2, 2), "data": [5], "row": [0], "col": [1]}
    np.savez(path := tmp_path / "h.npz", U=np.eye(2), **parts)
    with pytest.raises(cc.InputError, match=r"sparse \(2, 2\), U \(2, 2\)"):
        read_matrix(path)
    close(read_matrix(path, "sparse"), [[0, 5], [0, 0]])


@pytest.mark.parametrize(
    ("opening", "entry", "comma", "between", "closing"),
    [
        ("", "1 + 2j", " ", "\n", ""),
        ("", "(1,2)", ",", "\n", ""),
        ("", "1,0+2,0j", "\t", "\n", ""),
        ("", "1,0+2,0j", ";", ";;;\n", ""),
        ("", "1+2j", " ", "; ", ""),
        ("# " + "word " * 50 + "\nh = [", "1+2i", ", ", "; ", "]"),
        ("[[", "1. +2.j", " ", "] [", "]]"),
        ("{{", "1 + 2 I", ", ", "}, {", "}}"),
    ],
)
def test_the_largest_matrix_is_read(tmp_path, monkeypatch, opening, entry, comma, between, closing):
    monkeypatch.setattr(entries, "MAX_SIZE", 6)
    (tmp_path / "h.txt").write_text(opening + between.join(6 * [comma.join(6 * [entry])]) + closing)
    close(read_matrix(tmp_path / "h.txt"), np.full((6, 6), 1 + 2j))
