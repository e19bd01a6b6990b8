"""What one run of the claims and the planted faults has found."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from crosscheck._io.documents.render import environment
from crosscheck._validation.claims.paper import PLACES
from crosscheck._validation.claims.registry import VERDICTS, ClaimResult
from crosscheck._validation.faults.planting import Trial

JSON_FORMAT = 1


def counts(outcomes: Iterable[ClaimResult]) -> dict[str, int]:
    found = Counter(outcome.verdict for outcome in outcomes)
    return {verdict: found[verdict] for verdict in VERDICTS}


@dataclass(frozen=True)
class Validation:
    outcomes: Sequence[ClaimResult]
    trials: Sequence[Trial]
    seed: int
    quick: bool

    @property
    def passed(self) -> bool:
        sound = all(outcome.verdict != "failed" for outcome in self.outcomes)
        return sound and all(trial.caught for trial in self.trials)

    def summary(self) -> str:
        found = ", ".join(f"{count} {verdict}" for verdict, count in counts(self.outcomes).items())
        lines = [f"{len(self.outcomes)} claims: {found}"]
        for outcome in self.outcomes:
            if outcome.verdict == "failed":
                causes = [f"{m.label}: {m.value:.3g}" for m in outcome.measurements if m.broken]
                lines.append(f"FAILED {outcome.claim.id}: {outcome.crash or '; '.join(causes)}")
                lines.append(f"  rerun: {self.command(outcome)}")
        if self.trials:
            lines.append(self.fault_count())
            lines += [f"MISSED {trial.fault.mistake}" for trial in self.trials if not trial.caught]
        return "\n".join(lines)

    def fault_count(self) -> str:
        return f"{sum(t.caught for t in self.trials)} of {len(self.trials)} planted faults caught"

    def command(self, outcome: ClaimResult) -> str:
        options = f"--claim {outcome.claim.id} --seed {self.seed}"
        if self.quick:
            options += " --quick"
        return f"crosscheck report {options} --out out/claim"

    def as_json(self) -> dict[str, Any]:
        return {
            "format": JSON_FORMAT,
            "quick": self.quick,
            "summary": counts(self.outcomes),
            "claims": [
                {
                    "id": outcome.claim.id,
                    "verdict": outcome.verdict,
                    "paper": place._asdict() if (place := PLACES.get(outcome.claim.id)) else None,
                    "topic": outcome.claim.topic,
                    "title": outcome.claim.title,
                    "formula": outcome.claim.formula,
                    "printed": outcome.claim.printed,
                    "method": outcome.claim.method,
                    "measurements": [
                        m._asdict() | {"value": m.value if math.isfinite(m.value) else None}
                        for m in outcome.measurements
                    ],
                    "crash": outcome.crash,
                    "command": self.command(outcome),
                }
                for outcome in self.outcomes
            ],
            "faults": [
                {
                    "mistake": t.fault.mistake,
                    "claim": t.fault.claim,
                    "caught": t.caught,
                    "how": t.how,
                }
                for t in self.trials
            ],
            "environment": environment(self.seed),
        }
