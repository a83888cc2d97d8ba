"""The sections of `diffusion`: a scaling limit, the equations of a diffusion, and its long run."""
