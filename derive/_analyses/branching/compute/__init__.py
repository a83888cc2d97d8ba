"""The moments of a family, and the fate of a line in a constant or a random environment."""
