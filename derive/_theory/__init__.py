"""Mathematics on models, shared by the analyses. It writes no derivation and records no check."""
