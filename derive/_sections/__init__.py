"""The sections that several analyses cite. Each checks and explains one piece of the theory."""
