"""The one item of a history that is no operation."""

from __future__ import annotations

from dataclasses import dataclass

from hierarchy._support import inputs
from hierarchy._support.pickling import Stored
from hierarchy._support.types import Array, Matrix
from hierarchy._support.wording import shown_matrix


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Exponential(Stored):
    """ρ → AρA†/p with A = exp(Σ k_ij a_i† a_j), as an item of a history for `follow`.

    It multiplies each occupied orbital by the matrix exp(k). So k = −τh is imaginary time,
    k = −iτh with any h is non-Hermitian hopping, and a real diagonal k is one step of a record of
    continuous measurement. Its factor in p is ⟨A†A⟩, which may exceed 1.

    Attributes:
        k: Any complex N × N matrix.

    Raises:
        InputError: If k is not a finite square matrix.

    Example:
        >>> state, _ = hy.follow(np.diag([1, 0]), [hy.Exponential(-20 * hy.chain(2))])
        >>> state.g.real.round(6)
        array([[ 0.5, -0.5],
               [-0.5,  0.5]])
    """

    k: Array

    def __init__(self, k: Matrix) -> None:
        vars(self).update(k=inputs.square(k, "k"))

    def __repr__(self) -> str:
        return f"Exponential({shown_matrix(self.k)})"
