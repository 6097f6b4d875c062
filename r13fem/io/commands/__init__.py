"""The commands beside `r13fem run`: `demos`, and `gas_reports` for coefficients and accuracy."""
