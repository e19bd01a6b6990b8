import gzip
import io

import numpy as np
import pytest

import crosscheck as cc
from crosscheck._io.matrix import read_matrix
from crosscheck._io.output import csv_text, write_files
from crosscheck._io.positions import Positions
from tests.references import close

OPERATION = """name = "Détecteur – 5 €"
kraus = ["sqrt(1 – µ)", "sqrt(µ) * exp(–1j*t*n(0))"]  # l'été
[parameters]
µ = 0.25
t = –3.141592653589793
"""
COMPLEX, REAL = [[1.5, 1 + 2j], [1 - 2j, -0.25]], [[1.5, -2], [-2, 0.25]]
MARKET = "%%MatrixMarket matrix coordinate real general\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(tmp_path, caplog, encoding, newline):
    (path := tmp_path / "op.toml").write_bytes(OPERATION.replace("\n", newline).encode(encoding))
    result = cc.check(path)
    assert result.name == "Détecteur – 5 €"
    assert result.induced_map["G[0,j]"] == {"G[0,j]": pytest.approx(0.5)}
    assert ("Windows-1252" in caplog.text) == (encoding == "cp1252")


def test_greek_code_page(tmp_path):
    text = 'jumps = ["sqrt(χ*π)*a(0)"]\n[parameters]\nχ = 2'
    (path := tmp_path / "op.toml").write_bytes(text.encode("cp1253"))
    assert cc.check(path).induced_map["G[0,j]"] == {"G[0,j]": pytest.approx(-np.pi)}


def test_positions():
    text = """a = '''x\n[y]''' # [z]
    b = [
      1.5, [2],
      { c.d = "]", e = 1979-05-27 07:32:00 },
    ]
    [[f]]
    [[f]]
    [[f."g"]]
    h = 1"""
    lines = Positions(text).lines
    trails = [
        ("a",),
        ("b", 1, 0),
        ("b", 2, "c", "d"),
        ("b", 2, "e"),
        ("f", 1),
        ("f", 1, "g", 0, "h"),
    ]
    assert [lines[trail] for trail in trails] == [1, 4, 5, 5, 8, 10]


def test_text_pasted_from_a_paper(tmp_path):
    text = "jumps\u00a0= [“sqrt(−γ₁) · a(0)”]\nparameters = { γ₁ = −4e−1 }"
    (path := tmp_path / "op.toml").write_text(text, encoding="utf-8")
    assert cc.check(path).equations()[1] == "d/dt G[0,0] = -0.4 G[0,0]"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (" (1.5e+00+0.0e+00j)  (1.0e+00+2.0e+00j)\n (1.0e+00+-2.0e+00j)  (-2.5e-01+0j)\n", COMPLEX),
        ("1.5,1+2i\n1-2i,-0.25\n", COMPLEX),
        ("   1.5000 + 0.0000i   1.0000 + 2.0000i\n   1.0000 - 2.0000i  -0.2500 + 0.0000i", COMPLEX),
        ("1.5 + 0.0im\t1.0 + 2.0im\n1.0 - 2.0im\t-0.25 + 0.0im\n", COMPLEX),
        ("# h\n\n1,5;1+2i\n% rows\n1−2i;−0,25\n;\n", COMPLEX),
        ("[1.5 1+2im; 1-2im -0.25]", COMPLEX),
        ("[[1.5, (1+2j)],\n [(1-2j), -0.25]]", COMPLEX),
        ('"1,5",-2\n-2,"0,25"', REAL),
        ("1,5\t-2\n-2\t0,25", REAL),
        ("sep=;\n1,500;-2,000;\n-2,000;0,250;\n", REAL),
        ("1.5, -2, # first\n-2, .25,", REAL),
        ("1.5 -2;\n-2 +2.5E-1;", REAL),
        (str(np.array(COMPLEX)), COMPLEX),
        (repr(np.array(COMPLEX)), COMPLEX),
        (np.array2string(np.array(REAL), max_line_width=8), REAL),
        (" (  1.50 +0.00j)  (  1.00 +2.00j)\n (  1.00 -2.00j)  ( -0.25 +0.00j)", COMPLEX),
        ("ComplexF64[1.5 + 0.0im 1.0 + 2.0im; 1.0 - 2.0im -0.25 + 0.0im]", COMPLEX),
        ("h = [1.5 -2 % first\n-2 0.25];", REAL),
        ("1.5 -2; -2 0.25", REAL),
        ("0 -2j\n2j 0", [[0, -2j], [2j, 0]]),
        ("0 i\n-i 0", [[0, 1j], [-1j, 0]]),
    ],
)
def test_text_matrices(tmp_path, text, expected):
    (path := tmp_path / "h.txt").write_text(text, encoding="utf-16")
    close(read_matrix(path), expected)


def npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("h.txt", "1,000;2\n2;1,500", "line 1: '1,000' is ambiguous"),
        ("h.txt", "1.5;2,5\n2,5;1", "ambiguous"),
        ("h.txt", "0,5 1\n1 0,5", "line 1: '5 1' is not a finite number"),
        ("h.txt", "1 2\n\n3", "line 3 has 1 entries and line 1 has 2"),
        ("h.txt", "1,,2\n1,2,3\n1,2,3", "empty entry"),
        ("h.txt", "\t1\t2\n\t3\t4", "empty entry"),
        ("h.txt", "1,2\n2,1\nthe end", "Start comments with #"),
        ("h.txt", "1 2 3\n4 5 6", "must be square"),
        ("h.txt", "(2.25)", "brackets may mean a minus"),
        ("h.txt", "1,#DIV/0!", "spreadsheet error #DIV/0!"),
        ("h.txt", "0\t#REF!\n#REF!\t#REF!", "line 1 holds the spreadsheet error"),
        ("h.txt", "[[1 0] 5 [0 1]]", "its own brackets"),
        ("h.mtx", "%%MatrixMarket matrix array real symmetric\n2 2\n0\n1", "promises 3 entries"),
        ("h.txt", "nan", "not a finite number"),
        ("h.txt", "1e999", "NaN or infinite"),
        ("h.txt", "# nothing", "no numbers"),
        ("h.txt", b"\x81\x8d", "known encoding"),
        ("h.mtx", MARKET + "2 2 1\n1 1 1,5", "line 3: '1,5'"),
        ("h.mtx", MARKET + "2 2 2\n1 1 1", "promises 2 entries"),
        ("h.mtx", MARKET.replace("general", "symmetric") + "2 2 2\n1 2 1\n2 1 1", "both tri"),
        ("h.mtx", 2 * (MARKET + "2 2 1\n1 1 1\n"), "line 4 starts another matrix"),
        ("h.mtx.gz", gzip.compress(b"0 1\n1 0")[:-9], "cannot read"),
        ("h.mat", b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", "Save it with -v7"),
        ("h.mat", b"MATLAB 5.0 MAT-file", "not a .mat array"),
        ("h.txt", b"0.5 1.5\0\n1.5 0.5", "not a text file"),
        ("h.npz", b"PK\3\4", "not a .npz array"),
        ("h.mtx", MARKET + "2 2 1\n0 1 1", "not a valid Matrix Market"),
        ("h.mtx", MARKET + "2 2 1\n1 1 1 2", "has 4 entries and needs 3"),
        ("h.mtx", MARKET + "9999999 9999999 0", "too large"),
        ("h.npy", npy(np.array([[{}]])), "pickles are never read"),
        ("h.npy", npy(np.eye(9))[:200], "not a .npy array"),
        ("h.npy", npy([["1"]]), "must hold numbers"),
        ("h.npy", npy([[np.nan]]), "NaN"),
    ],
    ids=lambda value: str(value)[-16:],
)
def test_bad_matrix(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(cc.InputError) as raised:
        read_matrix(tmp_path / name)
    assert cause in str(raised.value)
    assert name in str(raised.value)


def test_an_interrupted_write_leaves_the_old_files_whole(tmp_path, monkeypatch):
    write_files(tmp_path, {"a": "old", "b": "old"})
    calls = iter([None, KeyboardInterrupt])

    def fsync(_):
        if error := next(calls):
            raise error

    monkeypatch.setattr("os.fsync", fsync)
    with pytest.raises(KeyboardInterrupt):
        write_files(tmp_path, {"a": "new", "b": "new"})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old", "b": "old"}


def test_csv_keeps_text_as_text():
    assert csv_text(["=1+1", "a,b"], [[-1.5, "@x"]]) == "'=1+1,\"a,b\"\r\n-1.5,'@x\r\n"
