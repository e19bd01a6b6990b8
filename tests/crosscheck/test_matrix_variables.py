"""Which of a file's variables is the matrix."""

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import crosscheck as cc
from crosscheck._io.matrix import parse_matrix, read_matrix, split_key
from tests.references import close

pytestmark = pytest.mark.filterwarnings("error")

H = np.array([[1.5, 2j], [-3, 0.25]])
CELL = np.array([["x", H], [2 * H, None]], dtype=object)
CELL[1, 1] = {"H": 3 * H}
RUNS = np.array([(H,), (2 * H,)], dtype=[("H", object)])


def saved(path, variables):
    if path.suffix == ".mat":
        scipy.io.savemat(path, variables, do_compression=True)
    else:
        np.savez(path, **variables)
    return path


@pytest.mark.parametrize(
    ("name", "variables", "listed"),
    [
        ("h.mat", {"N": 2, "model": {"H": H}}, "model.H (2, 2), N (1, 1)"),
        ("h.mat", {"U": H, "a": {"b": {"H": H}}}, "U (2, 2), a.b.H (2, 2)"),
        ("h.mat", {"model": {"N": 2, "H": H}}, "model.H (2, 2), model.N (1, 1)"),
        ("h.mat", {"N": 2, "model": {"h": 0.5}}, "N (1, 1), model.h (1, 1)"),
        ("h.mat", {"N": 2, "c": CELL}, "c{2} (2, 2), c{3} (2, 2), c{4}.H (2, 2), N"),
        ("h.mat", {"N": 2, "runs": RUNS}, "runs(1).H (2, 2), runs(2).H"),
        ("h.mat", {"N": 2, "o": scipy.io.matlab.MatlabObject(RUNS[:1], "model")}, "o.H (2, 2)"),
        ("h.mat", {"N": 2, "stack": np.ones((2, 2, 3))}, "stack (2, 2, 3)"),
        ("h.mat", {"N": 2, "H": H}, "H (2, 2), N (1, 1)"),
        ("h.npz", {"N": [[2]], "model": {"H": H}}, "N (1, 1), model."),
    ],
)
def test_a_doubtful_choice_is_refused(tmp_path, name, variables, listed):
    with pytest.raises(cc.InputError, match="Name one") as raised:
        read_matrix(saved(tmp_path / name, variables))
    assert listed in str(raised.value)


@pytest.mark.parametrize("name", ["h.mat", "h.npz"])
@pytest.mark.parametrize("other", ["text", np.ones(3), np.ones((2, 3)), {"t": 1, "s": "x"}, {}])
def test_a_safe_choice_is_named(tmp_path, name, other):
    path = saved(tmp_path / name, {"other": other, "H": H})
    with pytest.warns(UserWarning, match="took H and left other"):
        close(read_matrix(path), H)
    close(read_matrix(path, "H"), H)


def test_one_site_beside_a_vector(tmp_path):
    with pytest.warns(UserWarning, match="took h and left times"):
        close(read_matrix(saved(tmp_path / "h.mat", {"h": 0.5, "times": [1, 2]})), [[0.5]])


@pytest.mark.parametrize(
    ("key", "factor"),
    [("m.H", 1), ("m.in.S", 4), ("m.c{2}", 2), ("m.c{4}.H", 3), ("runs(2).H", 2)],
)
def test_fields_have_names(tmp_path, key, factor):
    model = {"H": H, "in": {"S": scipy.sparse.csc_array(4 * H)}, "c": CELL}
    path = saved(tmp_path / "h.mat", {"N": 2, "m": model, "runs": RUNS})
    close(read_matrix(path, split_key(f"h.mat:{key}")[1]), factor * H)


@pytest.mark.parametrize("key", ["m", "m.h", "m.H.x"])
def test_a_wrong_field_leads_to_the_right_one(tmp_path, key):
    with pytest.raises(cc.InputError, match=r"no matrix .* '?m\.H"):
        read_matrix(saved(tmp_path / "h.mat", {"m": {"H": H}}), key)


@pytest.mark.parametrize("container", ["scalar struct", "cell"])
def test_octave_text_offers_no_choice(container):
    inside = f"# name: m\n# type: {container}\n# name: H\n# type: matrix\n 0 1\n 1 0\n"
    with pytest.raises(cc.InputError, match="Save one alone"):
        parse_matrix(inside + "# name: N\n# type: scalar\n2\n")
