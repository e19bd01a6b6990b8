"""The reference route: G at any N, from local maps that are measured in Fock space.

It reads the parameters of a `hierarchy` process and shares no formula or code with it. It is
dull on purpose, so that a reader can check all of it. Read the files in this order:

- `states`: the matrix Y that stands for a state.
- `measure`: what a local operation does to Y, from `exactfock` on a few sites.
- `steps` and `lindblad`: how each kind of step changes a large Y, and what that costs.
- `build`: which step each operation becomes.
- `pair_maps` and `four_point`: the same steps on G2.
- `route`: `Route`, which repeats the steps.
- `kraus` and `outcomes`: what one outcome, and a history of them, do to a Gaussian state.
- `flows` and `counting`: what the steps bring in, and how much that varies.
- `hops`: what they move from site to site.
- `rounding`: how exact the steps are.
"""
