"""Proof that the oracle can fail: mistakes planted in the running code, one at a time."""
