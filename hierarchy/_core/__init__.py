"""The one engine behind every level of the hierarchy, and the words that it uses.

moments     The list [1, G, X_2, …], with one matrix for each *rank* n, which is half the order.
            Pairing doubles the modes: they are then the Nambu basis (a, a†).
stage       A node of the tree that a process compiles to. It reports the *change* of the moments.
amplitude   The matrix Δ by which the a† change on average: a†_i gains Σ Δ_ij a†_j.
quasi-free  Acting as G → A G A† + S, with A = 1 + Δ. Injection, extraction, gain and loss are
            quasi-free. Detection, dephasing and random choices are not.
kick        All of a process that is not free evolution.
dark mode   An eigenmode of the free evolution that the kick never touches.
"""
