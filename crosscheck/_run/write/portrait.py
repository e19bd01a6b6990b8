"""What a model is, in words and formulas. Values appear as the model file writes them."""

from collections.abc import Iterator

from crosscheck._io.documents import document as doc
from crosscheck._run.model.job import Job
from crosscheck._run.model.observables import SETTINGS
from crosscheck._run.model.wording import Keys, name_text, sites_text, value_text
from crosscheck._run.read.baths import bath_wording
from crosscheck._run.read.description import Model
from crosscheck._run.read.lattices import LATTICES, MEANINGS
from crosscheck._run.read.operations import OPERATIONS
from crosscheck._run.read.states import STATES


def model_section(model: Model, job: Job) -> doc.Section:
    data, first = model.file.data, model.points[0]
    blocks = [*_hamiltonian(data["hamiltonian"], job, bool(model.swept)), *_process(data)]
    if "initial" in data:
        state = STATES[data["initial"]["state"]]
        blocks.append(doc.Paragraph(state.wording(data["initial"]), "Initial state"))
    for key, setting in SETTINGS.items():
        if key in data["compute"]:
            blocks.append(doc.Paragraph(setting.wording(data["compute"][key]), setting.title))
    if "trajectories" in data:
        blocks.append(doc.Paragraph(_trajectories(data["trajectories"]), "Trajectories"))
    if first:
        values = {name: dict.fromkeys(f"{p[name]:.12g}" for p in model.points) for name in first}
        listed = (f"{name} = {value_text(', '.join(each))}" for name, each in values.items())
        blocks.append(doc.Paragraph(f"{'; '.join(listed)}.", "Parameters"))
    if job.checked:
        verdicts = [(name, doc.Badge(verdict)) for name, verdict in job.checked.items()]
        blocks.append(doc.Table(("Operation file", "Verdict"), verdicts))
    return doc.Section("The model", blocks)


def _hamiltonian(table: Keys, job: Job, swept: bool) -> Iterator[doc.Block]:
    if "file" in table:
        name, formula, given = (
            "A Hamiltonian from a file",
            r"\sum_{ij} h_{ij} a_i^\dagger a_j",
            table,
        )
    else:
        lattice = LATTICES[table["lattice"]]
        name, formula, given = lattice.wording, lattice.formula, {**lattice.couplings, **table}
    if "pairing_file" in table:
        formula += (
            r"\quad + \frac{1}{2} \sum_{ij} (\Delta_{ij} a_i^\dagger a_j^\dagger + \mathrm{h.c.})"
        )
    if "potential" in table or "disorder" in table:
        formula += r"\quad + \sum_j V_j n_j"
    size = "N sites" if swept and "file" not in table else f"N = {job.system.size}"
    yield doc.Paragraph(f"{name}. It has {size}, which count from 0.", "Hamiltonian")
    yield doc.Formula(f"H = {formula}")
    lines = [
        (MEANINGS.get(key, key), value_text(x)) for key, x in given.items() if key != "lattice"
    ]
    yield doc.Table(("Quantity", "Value"), lines)


def _trajectories(table: Keys) -> str:
    sentences = [f"{table['count']} are drawn, with the seed {table.get('seed', 0)}."]
    if "strength" in table:
        sentences += [f"Dephasing is drawn as detections of the strength {table['strength']}."]
    regions = table.get("regions", {}).items()
    sentences += [f"The region '{name}' holds {sites_text(sites)}." for name, sites in regions]
    return " ".join(sentences)


def _process(data: Keys) -> Iterator[doc.Block]:
    if "lindblad" in data:
        yield doc.Paragraph("A Lindblad equation, in which each jump L has a rate γ.", "Process")
        yield doc.Formula(
            r"\frac{d\rho}{dt} = -i[H, \rho] \quad + \sum \gamma "
            r"(L \rho L^\dagger - \frac{1}{2} \{L^\dagger L, \rho\})"
        )
        if lines := list(bath_wording(data["lindblad"])):
            yield doc.Table(("Jump", "Strength"), lines)
    else:
        yield doc.Paragraph("Each period consists of these steps, in order.", "Process")
        yield doc.Table(("Step", "What it does"), list(_steps(data["cycle"], "")))


def _steps(steps: list[Keys], prefix: str) -> Iterator[tuple[str, str]]:
    for count, step in enumerate(steps, start=1):
        operation = OPERATIONS[step["operation"]]
        chance = f"With the probability {step['probability']}: " if "probability" in step else ""
        yield f"{prefix}{count}{name_text(step)}", chance + operation.wording(step)
        if operation.parts:
            yield from _steps(step[operation.parts], f"{prefix}{count}.")
