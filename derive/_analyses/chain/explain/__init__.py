"""The sections on martingales and on the growth of rare types."""
