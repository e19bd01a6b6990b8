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
from crosscheck._validation.claims.paper import PLACES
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

_BY_TOPIC = {claim.id: claim for module in _TOPICS for claim in module.topic.claims}

CLAIMS: dict[str, Claim] = {name: _BY_TOPIC[name] for name in (*PLACES, *_BY_TOPIC)}
"""Those of the paper in its order, and then our own."""
