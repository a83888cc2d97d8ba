"""The scalings under which a jump process has a limit, and the diffusion of declared noise."""
