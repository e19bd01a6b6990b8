"""Single histories of outcomes, each of which keeps a Gaussian state Gaussian.

Everything here acts on a *stack*: an array of the matrices X of several histories. X is G, or with
pairing [[G, F†], [F, 1 − Gᵀ]]. Read the files in this order:

- `probes`: a *probe* is an event on one mode that has two outcomes.
- `measurement`: an event on several modes, with any number of outcomes.
- `moves`: a *move* is what happens between events: a unitary, or a time without a jump.
- `follow`: a given history, one item after another.
- `schedule`: when the events of a process fall. That does not depend on the state.
- `ensemble`: a stack that draws its outcomes along such schedules.
- `run`: `trajectories`, which measures the stacks and spreads them over workers.
"""

from hierarchy._trajectories.follow import follow
from hierarchy._trajectories.run import Trajectories, trajectories

__all__ = ["Trajectories", "follow", "trajectories"]
