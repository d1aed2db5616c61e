"""Three places to run a task, behind one interface."""
