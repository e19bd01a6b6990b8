"""What a model is, in words and formulas. Values appear as the model file writes them."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from crosscheck._io.documents import document as doc
from crosscheck._run.read.description import Model
from crosscheck._run.read.geometry import COUPLINGS
from crosscheck._run.read.job import Job
from crosscheck._run.read.process import BATHS

Keys = Mapping[str, Any]

MAX_TEXT = 200
"""A longer value, such as a list with an entry for each of many sites, is cut short."""

_HOP = r"a_j^\dagger a_{j+1}"
_PAIR = r"a_j^\dagger a_{j+1}^\dagger"
LATTICES = {
    "chain": ("An open chain", rf"J \sum_j ({_HOP} + \mathrm{{h.c.}})"),
    "ring": ("A ring", rf"J \sum_j (e^{{i\phi/N}} {_HOP} + \mathrm{{h.c.}})"),
    "square": (
        "A square lattice, numbered row by row",
        r"J \sum_{\langle ij \rangle} (a_i^\dagger a_j + \mathrm{h.c.})",
    ),
    "kitaev": (
        "A Kitaev chain",
        rf"\sum_j (J {_HOP} + \Delta {_PAIR} + \mathrm{{h.c.}}) \quad - \mu \sum_j n_j",
    ),
    None: ("A Hamiltonian from a file", r"\sum_{ij} h_{ij} a_i^\dagger a_j"),
}
SYMBOLS = {
    "hopping": "hopping J",
    "flux": "flux φ",
    "delta": "pairing Δ",
    "mu": "chemical potential μ",
    "file": "file of h",
    "pairing_file": "file of Δ",
    "potential": "potential, added to V",
    "disorder": "disorder W, which adds to V a random number between −W/2 and W/2",
    "seed": "seed of the disorder",
}
STATES = {
    "vacuum": "The vacuum: every site is empty.",
    "ground": "The ground state of H{with_particles}.",
    "thermal": "The thermal state of H at the inverse temperature β = {beta}{with_mu}.",
    "domain-wall": "A domain wall: the sites from {wall} on are full, and those before are empty.",
    "occupied": "The sites {sites} are full, and the others are empty.",
    "file": "The Gaussian state whose G is in the file {file}.",
}
STEPS = {
    "identity": "Do nothing.",
    "free": "Evolve under H for the time {tau}.",
    "lindblad": "Evolve under H and its baths for the time {tau}.",
    "detect": "Measure whether a particle is on {site}, and ignore the outcome.",
    "inject": "Inject a particle on {site}, with the strength ε = {eps}.",
    "extract": "Extract a particle from {site}, with the strength ε = {eps}.",
    "mix": "Do one of the following, at random.",
    "cycle": "Do the following, in order.",
    "file": "Apply {operation_file}.",
}
JUMPS = {"gain": "Gain (L = a†)", "loss": "Loss (L = a)", "dephasing": "Dephasing (L = n)"}


def model_section(model: Model, job: Job) -> doc.Section:
    data, first = model.file.data, model.points[0]
    blocks = [*_hamiltonian(data["hamiltonian"], job, bool(model.swept)), *_process(data)]
    if "initial" in data:
        blocks.append(doc.Paragraph(_initial(data["initial"]), "Initial state"))
    if "through" in data["compute"]:
        blocks.append(
            doc.Paragraph(
                f"Currents are those that enter at {_sites(data['compute']['through'])}.",
                "Reservoir",
            )
        )
    if first:
        values = {name: dict.fromkeys(f"{p[name]:.12g}" for p in model.points) for name in first}
        listed = (f"{name} = {_text(', '.join(each))}" for name, each in values.items())
        blocks.append(doc.Paragraph(f"{'; '.join(listed)}.", "Parameters"))
    if job.checked:
        verdicts = [(name, doc.Badge(verdict)) for name, verdict in job.checked.items()]
        blocks.append(doc.Table(("Operation file", "Verdict"), verdicts))
    return doc.Section("The model", blocks)


def _text(value: Any) -> str:
    if isinstance(value, list):
        text = f"[{', '.join(map(_text, value))}]"
    elif isinstance(value, dict):
        text = ", ".join(f"{key} = {_text(item)}" for key, item in value.items())
    else:
        text = json.dumps(value) if isinstance(value, bool) else str(value)
    return text if len(text) <= MAX_TEXT else f"{text[:MAX_TEXT]} …"


def _sites(value: Any) -> str:
    if isinstance(value, dict):
        return f"the sites {value['first']} to {value['last']}"
    if isinstance(value, list):
        return f"site{'s' * (len(value) > 1)} {_text(', '.join(map(str, value)))}"
    return "every site" if str(value).lower() == "all" else f"site {value}"


def _hamiltonian(table: Keys, job: Job, swept: bool) -> Iterator[doc.Block]:
    name, formula = LATTICES[table.get("lattice")]
    if "pairing_file" in table:
        formula += (
            r"\quad + \frac{1}{2} \sum_{ij} (\Delta_{ij} a_i^\dagger a_j^\dagger + \mathrm{h.c.})"
        )
    if "potential" in table or "disorder" in table:
        formula += r"\quad + \sum_j V_j n_j"
    size = "N sites" if swept and "file" not in table else f"N = {job.system.size}"
    yield doc.Paragraph(f"{name}. It has {size}, which count from 0.", "Hamiltonian")
    yield doc.Formula(f"H = {formula}")
    given = {**COUPLINGS.get(table.get("lattice", ""), {}), **table}
    lines = [(SYMBOLS.get(key, key), _text(x)) for key, x in given.items() if key != "lattice"]
    yield doc.Table(("Quantity", "Value"), lines)


def _initial(table: Keys) -> str:
    values = {"wall": "the middle", **{key: _text(x) for key, x in table.items()}}
    particles = f" with {table['particles']} particles" if "particles" in table else ""
    mu = f", in contact with a chemical potential of {table['mu']}" if "mu" in table else ""
    return STATES[table["state"]].format(with_particles=particles, with_mu=mu, **values)


def _process(data: Keys) -> Iterator[doc.Block]:
    if "lindblad" in data:
        yield doc.Paragraph("A Lindblad equation, in which each jump L has a rate γ.", "Process")
        yield doc.Formula(
            r"\frac{d\rho}{dt} = -i[H, \rho] \quad + \sum \gamma "
            r"(L \rho L^\dagger - \frac{1}{2} \{L^\dagger L, \rho\})"
        )
        if lines := list(_baths(data["lindblad"])):
            yield doc.Table(("Jump", "Strength"), lines)
    else:
        yield doc.Paragraph("Each period consists of these steps, in order.", "Process")
        yield doc.Table(("Step", "What it does"), list(_steps(data["cycle"], "")))


def _operation_file(table: Keys) -> str:
    where = f", on {_sites(table['sites'])}" if "sites" in table else ""
    values = f", with {_text(table['parameters'])}" if table.get("parameters") else ""
    return f"the operation in {table['file']}{where}{values}"


def _baths(table: Keys) -> Iterator[tuple[str, str]]:
    for bath in BATHS:
        value = table.get(bath, [])
        if isinstance(value, dict):
            yield JUMPS[bath], f"the matrix of rates in {value['file']}"
        elif not isinstance(value, list):
            yield JUMPS[bath], f"the rate {_text(value)} on every site"
        elif all(isinstance(entry, dict) for entry in value):
            yield from (
                (JUMPS[bath], f"the rate {e['rate']} on {_sites(e['site'])}") for e in value
            )
        else:
            form = "the matrix of rates" if isinstance(value[0], list) else "a rate for each site,"
            yield JUMPS[bath], f"{form} {_text(value)}"
    yield from (("Further term", _operation_file(term)) for term in table.get("terms", []))


def _steps(steps: list[Keys], prefix: str) -> Iterator[tuple[str, str]]:
    for count, step in enumerate(steps, start=1):
        sentences = [
            f"With the probability {step['probability']}:" if "probability" in step else "",
            STEPS[step["operation"]].format(
                tau=step.get("tau"),
                eps=step.get("eps", 1),
                site=_sites(step.get("site")),
                operation_file=_operation_file(step) if "file" in step else "",
            ),
            f"Here H has {_text(step['hamiltonian'])}." if step.get("hamiltonian") else "",
            f"The step is cut into {step['slices']} equal slices." if "slices" in step else "",
            *(f"{jump}, with {rate}." for jump, rate in _baths(step)),
        ]
        yield f"{prefix}{count}", " ".join(filter(None, sentences))
        yield from _steps(step.get("branches", step.get("steps", [])), f"{prefix}{count}.")
