"""The R13 equations: assembled, preconditioned and stepped."""
