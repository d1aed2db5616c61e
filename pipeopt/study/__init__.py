"""Running a study, and working with the run folder that it leaves."""
