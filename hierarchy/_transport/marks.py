"""Singling out some operations in the tree of stages, and finding the state that each meets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from hierarchy._core.flow import Flow
from hierarchy._core.moments import Moments
from hierarchy._core.stages import Chain, Dense, Mixture, Patch, Stage, leaves
from hierarchy._describe.lindblad import Process
from hierarchy._support.inputs import Array


@dataclass(frozen=True, eq=False)
class Marked(Dense):
    """A leaf that acts as `stage` does, and knows the operation or equation that it stands for."""

    stage: Stage
    process: Process

    def patches(self, x: Moments) -> list[Patch]:
        return self.stage.patches(x)

    def apply(self, x: Moments) -> Moments:
        return self.stage.apply(x)

    def amplitude(self, columns: Array) -> Array:
        return self.stage.amplitude(columns)

    def rounding(self, rank: int) -> float:
        raise NotImplementedError("no equation is solved on a marked tree")

    def exposure(self, x: Moments) -> Moments:
        """What its terms act on, from x. They are linear, so over a time that is ∫ x(t) dt."""
        return self.stage.integral(x) if isinstance(self.stage, Flow) else x


def marks(tree: Stage) -> Sequence[Marked]:
    return [leaf for leaf in leaves(tree) if isinstance(leaf, Marked)]


def meetings(
    tree: Stage, x: Moments, weight: float = 1.0
) -> Iterator[tuple[Marked, Moments, float]]:
    """Each marked leaf, the state that it meets in a period from x, and its probability."""
    match tree:
        case Marked():
            yield tree, x, weight
        case Mixture():
            for probability, branch in tree.terms:
                yield from meetings(branch, x, weight * probability)
        case Chain():
            waiting = list[Stage]()  # as one chain, N operations on single sites cost O(N²)
            for step in tree.steps:
                if marks(step):
                    x, waiting = Chain(waiting).apply(x) if waiting else x, []
                    yield from meetings(step, x, weight)
                waiting.append(step)
