"""The solvers that starode is compared with."""
