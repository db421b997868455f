"""The exact solvers and the heuristics, behind one registry."""
