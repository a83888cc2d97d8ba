"""What the figures of all analyses share, and where figures stand in a derivation."""
