"""What a QuTiP object is, from its type and dims. Its shape alone does not tell."""

import math
from typing import TypeGuard

import numpy as np

from exactfock._errors import InputError, warn_user
from exactfock._types import Qobj

KINDS = {
    "oper": "an operator",
    "super": "a superoperator",
    "operator-ket": "a vectorised operator",
    "operator-bra": "a vectorised operator",
}
ADVICE = {
    "super": ". Give its Kraus operators (qutip.to_kraus) or its jump operators instead",
    "bra": ". Its .dag() is a ket",
    "operator-ket": ". qutip.vector_to_operator undoes that",
}


def is_qobj(value: object) -> TypeGuard[Qobj]:
    return any(
        kind.__name__ == "Qobj" and kind.__module__.startswith("qutip.")
        for kind in type(value).__mro__
    )


def described(value: Qobj) -> str:
    return f"a Qobj that is {KINDS.get(value.type, f'a {value.type}')}, with dims {value.dims}"


def sites_of(value: object, name: str, types: tuple[str, ...] = ("oper",)) -> int | None:
    """The number of fermions on which a Qobj lives. Anything but a Qobj gives None."""
    if not is_qobj(value):
        return None
    _require_type(value, name, types)
    rows, columns = value.dims
    if set(rows) == {2} and (value.type != "oper" or rows == columns):
        return len(rows)
    if not _could_be_fermions(value, is_state="ket" in types):
        raise InputError(
            f"{name} must live on fermions, with dims [2, …, 2] as in qutip.fdestroy; "
            f"got {described(value)}. If its basis is that of fermions, set its dims to say so"
        )
    sites = math.prod(map(int, rows)).bit_length() - 1
    warn_user(
        f"a Qobj with dims {value.dims}, given as {name}, could also be a boson or a spin. "
        f"It is read as {sites} fermions; set its dims to [2, …, 2] to say so"
    )
    return sites


def _could_be_fermions(value: Qobj, is_state: bool) -> bool:
    size, width = map(math.prod, value.dims)
    if size < 2 or size & (size - 1) or (value.type == "oper" and width != size):
        return False
    if is_state:
        return True
    # The ladder operators of a boson or a spin would mix even with odd numbers of fermions.
    flips = np.bitwise_count(np.bitwise_xor(*value.to("csr").data_as("csr_matrix").nonzero()))
    return len(set(flips % 2)) < 2


def require_single_particle(value: Qobj, name: str) -> None:
    """Raise unless this is a vector or a matrix, which can have one index for each site."""
    _require_type(value, name, ("oper", "ket", "scalar"))
    if any(np.count_nonzero(np.subtract(side, 1)) > 1 for side in value.dims):
        warn_user(
            f"{name} is {described(value)}, which could be an operator on Fock space. "
            "It is read with one row for each site; give its .full() to say so"
        )


def is_many_body_hamiltonian(h: object, sites: int | None) -> bool:
    """Whether h is a Qobj on Fock space, and not a matrix with one row for each site."""
    if not is_qobj(h) or h.type != "oper" or set(h.dims[0]) != {2} or h.dims[0] != h.dims[1]:
        return False
    if len(h.dims[0]) > 1 or sites == 1:
        return sites != math.prod(map(int, h.dims[0]))
    # The Hamiltonian of one fermion keeps parity, so it is diagonal.
    if sites is None and h.full()[0, 1] == 0:
        warn_user(
            f"h is {described(h)}, which could be H on one fermion. It is read as the matrix h_ij "
            "of two sites. Give sites=1 or sites=2"
        )
    return False


def _require_type(value: Qobj, name: str, types: tuple[str, ...]) -> None:
    if value.type not in types:
        raise InputError(f"{name} cannot be {described(value)}{ADVICE.get(value.type, '')}")
