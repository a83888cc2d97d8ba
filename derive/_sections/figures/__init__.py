"""What the figures of all analyses share, and where figures stand in a derivation.

`values` has the default values and tabulates formulas. `subject` has `Subject`, a model with its results.
`gallery` draws the catalogue's figures of subjects: `overlays` for a comparison, `illustrate` for a report.
"""
