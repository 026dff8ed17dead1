"""Numerical tools that know no model: matrices with a pattern, maximisation, and diagnostics of Markov chains."""
