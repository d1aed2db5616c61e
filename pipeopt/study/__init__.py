"""Running a study: its stages, and the workers that share them."""
