"""Exact algebra on formulas, with bounded effort. It uses the model's kinds of symbol, but never a model.

- Rational functions: `ring`, `rational`, `linear`, `partial`, `lattice`.
- Short forms: `simplify`, which is the way in, over `tidy`, `grouping`, `exponentials`, `logs` and `surds`.
- Signs and conditions: `facts`, which is the way in, over `relations`, `signs`, `positivity`, `regions`
  and `sign_sets`. `monotonic` bounds SymPy's own search for a sign.
- Equations and eigenvalues: `solving`, `domain`, `symmetry`, `roots`, `real_solutions`, `stability` and
  `perron`.
- Calculus: `substitution`, `series`, `asymptotics`, `integrals` over `integral_table`, `transforms`,
  `distributions`.
"""
