"""The design problem: decisions, scenarios, limits and measures."""
