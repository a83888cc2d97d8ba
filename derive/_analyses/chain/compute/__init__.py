"""What follows from the moments of one step: martingales, and the growth of rare types."""
