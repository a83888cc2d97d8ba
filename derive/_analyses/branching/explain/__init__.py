"""The section on a branching process, which opens alike in a constant and a random environment."""
