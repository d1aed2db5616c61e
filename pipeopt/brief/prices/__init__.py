"""Price lists, in CSV or .xlsx, as suppliers and engineers keep them."""
