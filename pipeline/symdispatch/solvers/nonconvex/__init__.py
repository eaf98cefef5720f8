"""The parts of the solvers for non-convex fleets without losses; see docs/nonconvex.md."""
