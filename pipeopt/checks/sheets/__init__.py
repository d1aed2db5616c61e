"""Calculation sheets: everything that EPANET gives for one design, as tables."""
