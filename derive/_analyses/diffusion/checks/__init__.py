"""Checks of a diffusion, by the exact jump moments, by small random steps and by numbers near its ends."""
