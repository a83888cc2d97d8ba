"""Numerical methods: formulas as numbers, random points, differences, roots, integrals and verdicts."""
