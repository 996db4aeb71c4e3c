"""A solver-neutral model, and the solvers that take it. Each solver is imported when it is first used."""
