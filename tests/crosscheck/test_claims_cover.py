"""Every public function and operation of both engines is called by some quick claim.

Calls are recorded while the claims run. Only those made from `crosscheck` count: what an engine
calls on its own behalf is not held to its defining equation by that.
"""

import inspect
import sys
from functools import cached_property

import pytest

import exactfock as ef
import hierarchy as hy
from crosscheck._validation.claims import CLAIMS
from crosscheck._validation.claims.registry import Claim


def public_code(package):
    """Name → (code, the exact class of `self` or None), for all that a user can call."""
    found = {}
    for name in package.__all__:
        value, path = getattr(package, name), f"{package.__name__}.{name}"
        if not inspect.isclass(value):
            found[path] = inspect.unwrap(value).__code__, None
        elif not issubclass(value, Exception | dict) and not inspect.isabstract(value):
            if issubclass(value, package.Operation):
                found[f"{path}(...)(state)"] = value.__call__.__code__, value
            elif not hasattr(value, "__dataclass_fields__") or hasattr(value, "__post_init__"):
                found[f"{path}(...)"] = value.__init__.__code__, value
            for member in (member for member in dir(value) if member[0] != "_"):
                if code := _code(inspect.getattr_static(value, member)):
                    found[f"{package.__name__}.{code.co_qualname}"] = code, None
    return found


def _code(member):
    if isinstance(member, property | cached_property):
        member = getattr(member, "fget", None) or member.func
    return getattr(inspect.unwrap(member), "__code__", None)


def _caller(frame):
    name = frame.f_back.f_globals["__name__"]
    return _caller(frame.f_back) if name == "functools" else name  # for a cached_property


def calls_made(claim, watched):
    seen = set()

    def on_call(frame, event, argument):
        if frame.f_code in watched and _caller(frame).startswith(CALLERS):
            seen.update({(frame.f_code, None), (frame.f_code, type(frame.f_locals.get("self")))})

    previous = sys.gettrace()
    sys.settrace(on_call)
    try:
        outcome = claim.run(quick=True)
    finally:
        sys.settrace(previous)
    assert outcome.verdict != "failed", claim.id
    return seen


def unchecked(claims, public):
    """What none of the claims calls. They run only until nothing is left."""
    missing = dict(public)
    for claim in claims:
        if missing:
            seen = calls_made(claim, {code for code, _ in missing.values()})
            missing = {name: target for name, target in missing.items() if target not in seen}
    return list(missing)


CALLERS = ("crosscheck._validation.claims", "crosscheck._verify.compare", __name__)

# With the definitions, these call everything. Trying them first saves time, and decides nothing.
WIDE = {
    *("phi", "low-tunnelling", "lindblad-phi", "soft-as-dissipator", "lindblad-rates"),
    *("reservoir-currents", "diffusive-fano-factor", "dephased-ring-gap", "two-times"),
    *("bond-flows", "derived-outcomes", "any-order"),
    *("derived-operations", "histories", "born-rule", "entanglement", "monitored-chain"),
}


@pytest.mark.slow
def test_the_quick_claims_call_everything_public():
    claims = sorted(CLAIMS.values(), key=lambda c: not (c.id in WIDE or "Definitions" in c.topic))
    public = public_code(hy) | public_code(ef)
    del public["hierarchy.Trajectories.to_xarray"]  # it only labels, and xarray is optional
    assert unchecked(claims, public) == []


@pytest.mark.parametrize("name", ["hierarchy.Extract(...)(state)", "hierarchy.chain"])
def test_what_a_claim_reaches_only_through_an_engine_does_not_count(name):
    def gather(evidence):
        hy.evolve(hy.Extract(0), hy.Inject(0)(hy.vacuum(2)), 1)
        evidence.holds("Trace", abs(hy.kitaev_chain(2)[0].trace()))

    missed = unchecked([Claim("id", "topic", "title", (), None, gather)], public_code(hy))
    assert name in missed
    assert not {"hierarchy.Inject(...)(state)", "hierarchy.kitaev_chain"} & set(missed)
