"""Mistakes in the closure checker."""

from crosscheck._validation.faults.planting import Fault

# fmt: off
FAULTS = (
    Fault("The checker ignores the sign from spectators", "crosscheck._closure.heisenberg",
          "if odd and degree(source) % 2", "if False",
          "derived-operations"),
    Fault("The checker ignores spectators altogether", "crosscheck._closure.verdict",
          "degree(m) == 1 or m[0] <= m[1]", "degree(m) == 2",
          "open-operations"),
    Fault("The checker takes 1e-7 for rounding", "crosscheck._closure.heisenberg",
          "else group.tolerance", "else 1e-6",
          "open-operations"),
    Fault("The checker does not test the trace", "crosscheck._closure.heisenberg",
          "self._require_trace_preserving(operators)", "pass",
          "open-operations"),
    Fault("The checker does not test parity", "crosscheck._closure.heisenberg",
          "self._require_parity(mixed, total)", "pass",
          "open-operations"),
    Fault("The checker takes a small value at one point for zero",
          "crosscheck._closure.exact.identities",
          "    if depth > MAX_DEPTH or",
          "    if abs(value.subs(moderate_point(box)).n()) < 1e-50:\n        return True\n"
          "    if depth > MAX_DEPTH or",
          "free-parameters"),
    Fault("The checker takes √x² for x", "crosscheck._closure.exact.identities",
          "known = sign(base, box)", "known = 1",
          "free-parameters"),
    Fault("The checker lets a rate be negative", "crosscheck._closure.exact.linear",
          "_cone([*forms, *pinned], keys)", "_cone(forms, keys)",
          "closing-mixtures"),
    Fault("The checker misses some mixtures that close", "crosscheck._closure.exact.cone",
          "min(largest, imposed + 2)", "min(largest, imposed + 1)",
          "closing-mixtures"),
)
# fmt: on
