"""Mistakes in the code that compares one route with another."""

from crosscheck._validation.faults.planting import Fault

# fmt: off
FAULTS = (
    Fault("The translation drops the pairing", "crosscheck._reference.translate",
          "ef.quadratic(equation.h, equation.pairing)", "ef.quadratic(equation.h)",
          "pairing"),
    Fault("The translation halves the time of a Lindblad step", "crosscheck._reference.translate",
          "_lindblad(step.equation), step.tau", "_lindblad(step.equation), step.tau / 2",
          "plain-route"),
    Fault("The measurement forgets that pairing mirrors each element",
          "crosscheck._reference.plain.measure",
          "(2 if paired else 1)", "1",
          "plain-route"),
    Fault("Replay loses the conjugate of a mode vector", "crosscheck._reference.plain.build",
          "vectors[where].conj()", "vectors[where]",
          "plain-route"),
    Fault("Replay stops its Taylor series early", "crosscheck._reference.plain.lindblad",
          "> EPS / 4", "> 1e-3",
          "plain-route"),
    Fault("Jumps are counted in the wrong direction", "crosscheck._reference.plain.measure",
          "(number @ a - a @ number)", "(a @ number - number @ a)",
          "plain-route"),
    Fault("The bound takes the residual for the error", "crosscheck._verify.certificate",
          "x.diagonal().real.max() / c", "1.0",
          "steady-state-bound"),
    Fault("The bound leaves out the distance to the solver's state",
          "crosscheck._verify.certificate",
          "min(bound, ours + distance)", "min(bound, ours)",
          "steady-state-bound"),
    Fault("Positivity is assumed", "crosscheck._verify.certificate",
          "if not local.map.positive:", "if False:",
          "steady-state-bound"),
    Fault("Holes are left out of the positive map", "crosscheck._reference.plain.measure",
          "extra + _unphysical_part(extra) if paired else extra", "extra",
          "steady-state-bound"),
    Fault("Replay is off by a millionth above 50 sites", "crosscheck._reference.plain.build",
          "Free(h, evolution.tau)", "Free(h + 1e-6 * np.eye(len(h), k=50), evolution.tau)",
          "large-steady-states"),
)
# fmt: on
