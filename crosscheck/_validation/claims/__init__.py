"""The claims, by topic. Each is written once, and feeds both pytest and the report."""

from crosscheck._validation.claims import (
    auxiliary,
    brackets,
    closure,
    current,
    definitions,
    derivation,
    direct,
    distribution,
    figures,
    four_point,
    framework,
    higher,
    lindblad,
    maps,
    operators,
    trajectories,
    transport,
    verification,
    wires,
)
from crosscheck._validation.claims.registry import Claim

_TOPICS = (
    maps,
    framework,
    auxiliary,
    current,
    distribution,
    derivation,
    lindblad,
    higher,
    transport,
    trajectories,
    wires,
    closure,
    figures,
    verification,
    four_point,
    brackets,
    operators,
    direct,
    definitions,
)

CLAIMS: dict[str, Claim] = {claim.id: claim for module in _TOPICS for claim in module.topic.claims}
