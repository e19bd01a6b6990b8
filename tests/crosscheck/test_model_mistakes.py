"""Each mistake in a model file is named, with its place and what to do."""

import pytest

from tests.crosscheck.models import MODEL, RING, START, write

FREE = 'operation = "free"'
TIMES = "duration = 12\nrecords = 4"
KITAEV = MODEL.replace(RING, 'lattice = "kitaev"\nsites = 4')


def refusal(cli, folder, text, *replacements):
    status, out, err = cli("run", write(folder, text, *replacements), "--out", folder / "out")
    assert (status, out, "model.toml" in err) == (2, "", True)
    return err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("tau =", "tua =", "line 19, cycle[1].tua: unknown key 'tua'. Did you mean 'tau'?"),
        ("[compute]", "[compte]", "line 20, compte: unknown key 'compte'. Did you mean 'compute'?"),
        ('"free"', '"fre"', "line 18, cycle[1].operation: unknown value 'fre'"),
        ("site = 0", "site = 4", "line 14, cycle[0].branches[0].site: site 4 is outside"),
        ("[2, 3]", "[2, 4]", "Sites count from 0, so the last is 3"),
        ("[2, 3] }", "[2, 3], tau = 1 }", "line 15, cycle[0].branches[1].steps[0].tau"),
        ("site = 0", "site = 0.5", "expected a whole number"),
        ("eps = 0.4", "eps = 1.4", "eps must lie in [0, 1]"),
        ("eps = 0.4", "eps = nan", "finite real"),
        ("eps = 0.4", "eps = []", "must not be empty"),
        ("eps = 0.4", "N = 4", "the name 'N' is taken"),
        ("0.3,", "0.4,", "probabilities must sum to 1"),
        ("tau = 0.7", "", "the key 'tau' is missing"),
        ("tau = 0.7", 'tau = "1j"', "finite real"),
        ("sites = 4", "sites = 10000000", "too large for memory"),
        ("records = 4", "records = 0", "'records' must lie"),
        ("records = 4", 'observables = ["densty"]', "Did you mean 'density'?"),
        ("duration = 12", "", "needs a 'duration'"),
        ('lattice = "ring"\nsites = 4\nflux = "pi/3"', 'file = "no.npy"', "cannot read"),
        ('flux = "pi/3"', 'flux = "pi/3"\ndelta = 1', "unknown key 'delta'"),
        ('"eps" }', "0.4 }", "line 3, parameters.eps: nothing uses this parameter"),
        ("0.7, operation", "-0.7, operation", "line 11, cycle[0]: a probability must lie"),
        ("[2, 3]", "[2, 9]", "line 15, cycle[0].branches[1].steps[0].site[1]"),
        ("eps = 0.4", "eps = inf", "finite"),
        ("eps = 0.4", "eps = { first = 3, last = 1 }", "'last' must not be below 'first'"),
        ("eps = 0.4", "eps = { from = 1, to = 3 }", "unknown key 'from'"),
        ("eps = 0.4", "eps = { first = 1, last = 20000 }", "limit of 10000 points"),
        ("eps = 0.4", 'eps = { first = 0, last = "pi" }', "add their number, as in count = 11"),
        ("eps = 0.4", "eps = { first = 0, last = 1, count = 1 }", "'count' must lie in [2, 10000]"),
        ("[2, 3]", "{ first = 2, last = 4 }", "site 4 is outside"),
        (RING, 'lattice = "square"\nrows = 2\ncolumns = 2\nperiodic = [true]', "[true, false]"),
        (RING, 'lattice = "square"\nrows = 2\ncolumns = 2\nperiodic = [1, 0]', "[true, false]"),
        (RING, f'{RING}\npotential = "cos(j)"', "The site number is called 'site'"),
        (RING, f'{RING}\npotential = "row"', "unknown name 'row'"),
        (RING, f'{RING}\npotential = "1/site"', "hamiltonian.potential: division by zero"),
        (RING, f"{RING}\npotential = [1, 2]", "a value for each of the 4 sites; got 2"),
        (RING, f"{RING}\npotential = [1, 2, true, 4]", "potential[2]: expected a finite real"),
        (RING, f"{RING}\ndisorder = 1", "'disorder' and 'seed' go together"),
        (RING, f"{RING}\ndisorder = -1\nseed = 1", "must be 0 or more"),
        (RING, f"{RING}\ndisorder = 1\nseed = 0.5", "expected a whole number"),
        (RING, f"{RING}\ndisorder = 1\nseed = 9.1e15", "below 2**53"),
        (
            f"[hamiltonian]\n{RING}",
            f'site = 1\n[hamiltonian]\n{RING}\npotential = "site"',
            "Rename",
        ),
        (FREE, f"{FREE}\nhamiltonian = {{ sites = 5 }}", "unknown key 'sites'"),
        (FREE, f"{FREE}\nhamiltonian = {{ delta = 5 }}", "hamiltonian.delta: unknown key"),
        (FREE, f'{FREE}\nhamiltonian = {{ potential = "time" }}', "only in a step with 'slices'"),
        (FREE, f"{FREE}\nslices = 0", "'slices' must lie in [1, 1000]"),
        (FREE, f"{FREE}\ngain = 1", "unknown key 'gain'"),
        (FREE, 'operation = "lindblad"\ngain = -1', "cycle[1].gain: a rate must not be negative"),
        (FREE, 'operation = "lindblad"\ngain = [[1, 0], [0, 1]]', "a matrix of 4 rows; got 2"),
        (FREE, 'operation = "lindblad"\ngain = [[1, 0], 1]', "gain[1]: each of the 2 rows"),
        (FREE, 'operation = "lindblad"\ngain = [1, { site = 0 }]', "gain[0]: expected a table"),
        (FREE, 'operation = "lindblad"\ngain = { site = 0, rate = 1 }', "a list of tables"),
        (f"[initial]\nstate = {START}", "", "a run in time needs a state to start from"),
        (START, '"thermal"\nbeta = nan', "finite real"),
        ("records = 4", 'observables = ["current"]', "needs the sites of one reservoir"),
        ("records = 4", "through = [0]", "nothing uses 'through'"),
        ("records = 4", 'observables = ["two_time"]', "needs its site and times"),
        ("records = 4", "two_time = { site = 9, duration = 3 }", "site 9 is outside"),
        ("records = 4", "two_time = { site = 0, duration = 0.5 }", "expected a whole number"),
        ("records = 4", 'observables = [["density"]]', "unknown observable"),
        ("records = 4", 'observables = ["number_variance"]', "needs order = 4"),
        (
            TIMES,
            'observables = ["density_correlations"]',
            "not known to be Gaussian, so this needs",
        ),
        (TIMES, 'observables = ["particle_number"]', "needs a 'duration'"),
        ("steady_state = true", "two_time = { site = 0, duration = 3 }", "needs steady_state"),
        (f"{TIMES}\nsteady_state = true", "", "nothing to compute"),
    ],
)
def test_mistakes(cli, tmp_path, monkeypatch, old, new, message):
    monkeypatch.setattr("crosscheck._io.documents.figures.draw", lambda picture: b"")
    assert message in refusal(cli, tmp_path, MODEL, (old, new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (START, '"ground"', 'state = "thermal" and beta = inf'),
        (START, '"ground"\nparticles = 2', "no fixed number of particles"),
        ("records = 4", "order = 4", "order 4 is not available with pairing"),
        ("records = 4", 'observables = ["particles_in"]', "ask for current"),
    ],
)
def test_mistakes_with_pairing(cli, tmp_path, old, new, message):
    assert message in refusal(cli, tmp_path, KITAEV, (old, new))


def test_time_cannot_be_both_a_parameter_and_the_clock(cli, tmp_path):
    changes = ("eps = 0.4", "eps = 0.4\ntime = 2"), ("tau = 0.7", 'tau = "time"\nslices = 2')
    assert "'time' could mean your parameter" in refusal(cli, tmp_path, MODEL, *changes)
