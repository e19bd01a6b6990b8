"""Steady states that rest on the tails of localised modes, far below 1e-16.

`wire` says which processes qualify, `modes` finds the tails, `response` sums over the modes, and
`solution` repeats all that with other rounding errors, to learn how far it can be trusted.
"""
