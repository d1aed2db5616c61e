"""The kinds of decision, each in a module of its own."""
