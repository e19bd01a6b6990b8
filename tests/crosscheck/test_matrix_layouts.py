"""Matrices as other programs print them. Only NumPy and SciPy are run; the rest is typed in."""

import numpy as np
import pytest
import scipy.sparse

import crosscheck as cc
from crosscheck._io.matrix import parse_matrix
from tests.references import close

pytestmark = pytest.mark.filterwarnings("ignore:.*skipped as titles")

REAL, COMPLEX = [[1.5, -2], [-2, 0.25]], [[1.5, 1 + 2j], [1 - 2j, -0.25]]
RING, CHAIN = [[0, 1, 1], [1, 0, 1], [1, 1, 0]], [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
BANNER = "%%MatrixMarket matrix coordinate real symmetric\n"
OCTAVE = "# name: H\n# type: complex matrix\n (1.5,0) (1,2)\n (1,-2) (-0.25,-0)\n"
LISTING = "3 3 2\n3 1 1\n2 1 5"  # symmetric as a table, too


@pytest.mark.parametrize(
    "title",
    [
        "Hamiltonian",
        "Two sites, t = 2; units: 0,5 meV\n==========\n2024-01-05",
        "2 sites",
        "Chain 1",
        "10 K",
        "**Hopping (i, j)**",
        "[meV] energies",
        '"Hopping, in eV",,',
        "a,b",
        ">> h\n\nh =\n",
        "julia> h = [1 2; 3 4]\n2×2 Matrix{Float64}:",
        "In [3]: h\nOut[3]:",
    ],
)
@pytest.mark.parametrize(
    "body",
    ["1.5 -2\n-2 0.25", "1,5;-2\n-2;0,25", ",0,1\n0,1.5,-2\n1,-2,0.25", repr(np.array(REAL))],
)
def test_titles(title, body):
    close(parse_matrix(f"{title}\n{body}"), REAL)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (",0,1\n0,0.0,1.0\n1,1.0,0.0", [[0, 1], [1, 0]]),
        (",0,1,2\n0,0,1,1\n1,1,0,1\n2,1,1,0", RING),
        (",0,1\n0,(1.5+0j),(1+2j)\n1,(1-2j),(-0.25+0j)", COMPLEX),
        ("\t0\t1\n0\t1.5\t-2.0\n1\t-2.0\t0.25", REAL),
        ("site;1;2\n1;1,5;-2\n2;-2;0,25", REAL),
        (",left end,right end\nleft end,1.5,-2\nright end,-2,0.25", REAL),
        ('"","V1","V2"\n"1",1.5,-2\n"2",-2,0.25', REAL),
        ("     0     1\n0  1.5 -2.00\n1 -2.0  0.25", REAL),
        ("0,1\n1.5,-2.0\n-2.0,0.25", REAL),
        ("0,1.5,-2.0\n1,-2.0,0.25", REAL),
        ("0 0 1\n0 1 2\n1 2 3", [[0, 0, 1], [0, 1, 2], [1, 2, 3]]),
        ("```csv\n,0.0,1.0\n0.0,1.5,-2\n1.0,-2,0.25\n```", REAL),
        ("x1,x2,x3\n0,1,1\n1,0,1\n1,1,0", RING),
        ("A ring\n0 1 1\n1 0 1\n1 1 0", RING),
        ("# a sparse chain\n0 1 0\n1 0 1\n0 1 0", CHAIN),
        ("# sparse\n[0 1 1; 1 0 1; 1 1 0]", RING),
        (" 0.15D+01 -2.0d0\n-2.0D+00  2.5D-01", REAL),
        (" (1.5D0,0.0D0) ( 1.0, 2.0)\n (1.0,-2.0) (-0.25,+0.0)", COMPLEX),
        ("(0.5,0.0) (1.0,-0.25)\n(1.0,0.25) (0.0,0.0)", [[0.5, 1 - 0.25j], [1 + 0.25j, 0]]),
        ("(0,0) (1,0)\n(1,0) (0,0)", [[0, 1], [1, 0]]),
        ("(0,0),(0,-1e0)\n(0,1),(0,0)", [[0, -1j], [1j, 0]]),
        (OCTAVE, COMPLEX),
        (",0,1\n0e0,1.5,-2\n1e0,-2,0.25", REAL),
        ("1s,2s\n1.5,-2\n-2,0.25", REAL),
        ("Out[1]: array([[1.5, -2], [-2, 0.25]], shape=(2, 2),\n      dtype=float32)", REAL),
        ("2×2 Matrix{ComplexF64}:\n 1.5+0.0im  1.0+2.0im\n 1.0-2.0im  -0.25+0.0im", COMPLEX),
        ("2×2 Matrix{Float32}:\n  1.5f0  -2.0\n -2.0     2.5f-1", REAL),
        (
            "3×3 SparseMatrixCSC{Int64} with 4 stored entries:\n ⋅  1  ⋅\n 1  ⋅  1\n ⋅  1  ⋅",
            CHAIN,
        ),
        ("h =\n\n   1.0e+03 *\n\n    0.0015   -0.0020\n   -0.0020    0.00025\n\n>> ", REAL),
        ("ans =\nCommon scale factor is 0.5\n 3 -4\n -4 0.5", REAL),
        ("h =\n\nDiagonal Matrix\n\n   1   0\n   0   2\n", [[1, 0], [0, 2]]),
        ("h =\n Columns 1 and 2:\n 0 1\n 1 0\n 1 1\n Column 3:\n 1\n 1\n 0", RING),
        (
            "h =\n 1.0e-01 *\n Column 1\n 15.0000 + 0.0000i\n 10.0000 -20.0000i\n"
            " Column 2\n 10.0000 +20.0000i\n -2.5000 + 0.0000i",
            COMPLEX,
        ),
        ("# name: h\n# type: matrix\n# rows: 3\n# columns: 3\n 0 1 1\n 1 0 1\n 1 1 0", RING),
        *(
            (above + BANNER + LISTING, [[0, 5, 1], [5, 0, 0], [1, 0, 0]])
            for above in ("% by me\n", "# 1 2\n", "A title\n", "# ")
        ),
    ],
)
def test_layouts(text, expected):
    close(parse_matrix(text), expected)


@pytest.mark.parametrize("size", [1, 2, 3, 4, 12])
@pytest.mark.parametrize("dtype", [np.int8, np.float32, float, np.complex64, complex])
@pytest.mark.parametrize("show", [str, repr, lambda h: repr([list(row) for row in h])])
def test_what_numpy_prints(rng, size, dtype, show):
    real, imaginary = rng.integers(-99, 99, (2, size, size)) / 8
    h = (real + 1j * imaginary if np.dtype(dtype).kind == "c" else real).astype(dtype)
    close(parse_matrix(show(h)), h)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (LISTING, "sparse listing"),
        ("i j value\n0 1 1\n1 0 1\n1 1 0", "sparse listing"),
        ("i,j,value\n0,1,0.5\n1,0,0.5", "sparse listing"),
        ("# row col re im\n0 1 1 0\n1 0 1 0\n1 1 0 0\n0 0 0 0", "sparse listing"),
        ("site_1;site_2;t\n0;1;1\n1;0;1\n1;1;0", "sparse listing"),
        (",row,col,value\n0,0,1,1\n1,1,0,1\n2,1,1,0", "sparse listing"),
        ("source,target\n0,1\n1,0", "sparse listing"),
        ("0 1 1.0\n1 0 1.0\n1 1 0.5", "sparse listing"),
        ("0 0 1\n0 1 1\n1 0 1\n1 1 1", "sparse listing"),
        ("# type: sparse matrix\n# nnz: 3\n# rows: 2\n1 1 2\n1 2 2\n2 2 5", "sparse listing"),
        (str(scipy.sparse.csr_array(np.eye(3))), "sparse listing"),
        ("h =\n   (2,1)        1\n   (1,2)        1", "sparse listing"),
        ("Compressed Column Sparse (rows = 2)\n  (2, 1) -> 1\n  (1, 2) -> 1", "sparse listing"),
        ("2×2 SparseMatrixCSC:\n  [2, 1]  =  1.0\n  [1, 2]  =  1.0", "sparse listing"),
        ("1 2\n" + BANNER + LISTING, "above the Matrix Market banner"),
        (repr(np.eye(40)), "ellipsis"),
        (str(np.eye(40)), "ellipsis"),
        ("3×9 Matrix{Int64}:\n 0  …  1\n 0     1\n 1     0", "ellipsis"),
        ("Column 2\n1\n0\nColumn 3\n0\n1", "does not fit"),
        ("Columns 1 through 3\n0 1\n1 0", "does not fit"),
        ("Columns 1 through 2\n0 1\n1 0\n1 1", "must be square"),
        ("h = 0.5 *\n[0 1; 1 0]", "starts a formula"),
        ("h = 2*np.array(\n[[0, 1], [1, 0]])", "starts a formula"),
        ("h = -[[0, 1],\n[1, 0],\n[0, 1]]", "not a finite number"),
        ("sparse([1, 2, 3], [2, 1, 3], [1, 1, 1])", "not a finite number"),
        ("2[0 1; 1 0]", "not a finite number"),
        ("expm([0 1; 1 0])", "not a finite number"),
        ("[0 i; -i 0]'", "not a finite number"),
        ("np.array([[0, 1j], [-1j, 0]]).T", "nothing between or after"),
        ("Title\n1 2.5 3\n4 5 6", "must be square"),
        ("0 t\n1 0", "line 1: 't' is not a finite number"),
        ("nan nan\n0 1\n1 0", "line 1: 'nan'"),
        ("Real\n0 1\n1 0\nImaginary\n0 1\n1 0", "line 4"),
        ("0 1\n1 0\n0 1", "must be square"),
        (",1,0\n1,1.5,-2\n0,-2,0.25", "empty entry"),
        (",a,b\nb,1.5,-2\na,-2,0.25", "'a' is not a finite number"),
        ("0 t\nt 0\n0 1\n1 0", "line 2: 't' is not a finite number"),
        ("0.5x 1.5x\n1.5x 0.5x\n\n0 1\n1 0", "line 2: '1.5x'"),
        ("0,1 (approx)\n1,0", "line 1: '1 .approx.'"),
        (BANNER.replace("symmetric", "upper") + LISTING, "unknown word"),
        ("1.0 2.O\n0 1\n1 0", "line 1: '2.O'"),
        ("(0.5,0.0) (1.0,-0.25)\n0 1\n1 0", "must be square"),
        (OCTAVE + "# name: u\n# type: matrix\n 0 1\n 1 0", "holds 2 matrices"),
        (2 * "# type: matrix\n 0 1 2 3\n 1 0 2 3\n", "holds 2 matrices"),
        ("[0 1; 1 0]\n[0 2; 2 0]", "one matrix in each file"),
        ("0 1\n1 0\n\n0 2\n2 0", "one matrix in each file"),
        (",0,1\n0,,1.0\n1,1.0,0.0", "empty entry"),
    ],
    ids=lambda value: value[:30],
)
def test_what_is_refused(text, cause):
    with pytest.raises(cc.InputError, match=cause):
        parse_matrix(text)


def test_skipped_lines_are_named():
    with pytest.warns(UserWarning, match="skipped") as caught:
        parse_matrix(">> h\n# a comment\nh in meV\n1e3 *\n0,1\n0.0,1.0\n1.0,0.0", "h.txt")
    assert str(caught[0].message) == (
        "h.txt: skipped as titles or labels: line 1 ('>> h'), line 3 ('h in meV'), line 5 ('0,1')"
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (" 1.0-120 0.1234+105\n-.5-300 1.0E-99", [[1e-120, 0.1234e105], [-0.5e-300, 1e-99]]),
        ("1.0-120,1\n1,-2.5+100", [[1e-120, 1], [1, -2.5e100]]),
        (
            "(1.0-120,0.) (1.0,-2.0-120)\n(1.0, 120) (0,.1+101)",
            [[1e-120, 1 - 2e-120j], [1 + 120j, 1e100j]],
        ),
        ("1.0-120j 1-2i\n(1.0-120 j) 1.0+120.5i", [[1 - 120j, 1 - 2j], [1 - 120j, 1 + 120.5j]]),
        ("1.0 -120\n1.*^-7 2*^3", [[1, -120], [1e-7, 2000]]),
        (BANNER + "1 1 1\n1 1 0.5-120", [[0.5e-120]]),
        ("{{0, 1}, {1, 0}}", [[0, 1], [1, 0]]),
        ("h = {\n {I, -I},\n {2 I, 1.0 - 120 I}\n};", [[1j, -1j], [2j, 1 - 120j]]),
        (
            "In[1]:= h\nOut[1]= {{0.5 + \n 0.3*I, 1.*^-7}, {0, 1 - I}}",
            [[0.5 + 0.3j, 1e-7], [0, 1 - 1j]],
        ),
        ("{{0.5`, 1.5`20.*^-7}, {0``15.6, 0.5` - 2.`*^-3 I}}", [[0.5, 1.5e-7], [0, 0.5 - 2e-3j]]),
        ("(* Created by Export *)\n{{0.12\\\n5}}", [[0.125]]),
        ("{{title}}\n0 1\n1 0", [[0, 1], [1, 0]]),
    ],
)
def test_fortran_and_mathematica(text, expected):
    np.testing.assert_array_equal(parse_matrix(text), expected)


@pytest.mark.parametrize(
    "text",
    [
        *(
            form.replace("x", entry)
            for form in ("0 1\n1 x", "(0,0) (1,0)\n(1,0) (x,0)", "{{0, 1}, {1, x}}")
            for entry in ("1-2", "1-120", "1.0-12", "1.0-012", "1.0-1200", "1.0 - 120", "1/2")
        ),
        *(
            f"{{{{{entry}, 1}}, {{1, 0}}}}"
            for entry in ("1.0-120", "I/2", "I 2", "2 3", "1.*10^-7", "Sqrt[2]", "1*^", "<<2>>", "")
        ),
        "(1.0 120,0.5) (1,0)\n(1,0) (0,0)",
        "(1  2+3j) 1\n1 0",
        "[1.0-120 0; 0 1]",
        "{{1 2}, {3 4}}",
        "{{0, 1} {1, 0}}",
        "{{0, 1}, {1, 0}",
        "{{0, 1}, {1, 0}}/2",
        "2 {{0, 1}, {1, 0}}",
        "{{{0, 1}, {1, 0}}}",
        "{{0, 1}, {1, 0}}\n{{0, 2}, {2, 0}}",
        "{{0, 1}, {1, 0}} // MatrixForm",
        "MatrixForm[{{0, 1},\n{1, 0}}]",
        "Transpose @\n{{0, I}, {-I, 0}}",
        "       -7\n{{1. 10  , 0}, {0, 1}}",
    ],
)
def test_formulas_are_not_taken_for_numbers(text):
    with pytest.raises(cc.InputError):
        parse_matrix(text)
