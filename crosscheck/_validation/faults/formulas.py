"""Mistakes in the operations, states and observables of `hierarchy`."""

from crosscheck._validation.faults.planting import Fault

# fmt: off
FAULTS = (
    Fault("ε stands for ε(2 − ε)", "hierarchy._describe.operations",
          "return self.eps * (2 - self.eps)", "return self.eps",
          "soft-injection"),
    Fault("The source of injection is missing", "hierarchy._describe.operations",
          "-self._success, self._success)", "-self._success, 0)",
          "injection"),
    Fault("A cycle runs in reverse", "hierarchy._describe.operations",
          "for step in self.steps])", "for step in self.steps[::-1]])",
          "compositions"),
    Fault("α and 1 − α are exchanged", "hierarchy._describe.protocols",
          "(r * alpha, inject), (r * (1 - alpha), extract)",
          "(r * alpha, extract), (r * (1 - alpha), inject)",
          "current-injection"),
    Fault("A Lindblad rate is doubled", "hierarchy._describe.lindblad",
          "(rate, on_mode(", "(2 * rate, on_mode(",
          "lindblad-equation"),
    Fault("A current has the wrong sign", "hierarchy._observables.moments",
          "-2 * (h[where]", "2 * (h[where]",
          "dephased-chain"),
    Fault("Universality uses the printed ε", "hierarchy._describe.protocols",
          "np.sqrt(1 - fillings.clip(0, 1))", "np.sqrt(fillings.clip(0, 1))",
          "universality"),
    Fault("Q_ab uses the printed sum", "hierarchy._steady.distribution",
          "vectors[1].conj() @ solved[0] @ vectors[1]",
          "vectors[0].conj() @ solved[0] @ vectors[0]",
          "phi"),
    Fault("Φ ignores levels that resonate across 2π", "hierarchy._steady.distribution",
          "resonance.clusters(spectrum, clock)", "resonance.clusters(spectrum, CONTINUOUS)",
          "phi-degenerate"),
    Fault("The Lindblad limit omits its dephasing", "hierarchy._describe.protocols",
          "probability * part.eps**2 / period", "0",
          "lindblad-rates"),
    Fault("Wick's theorem has the sign of bosons", "hierarchy._describe.correlations",
          "direct - direct.swapaxes(2, 3)", "direct + direct.swapaxes(2, 3)",
          "wick-violation"),
)
# fmt: on
