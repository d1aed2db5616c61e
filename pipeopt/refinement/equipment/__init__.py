"""Annealing with moves that suit pumps, tanks and schedules. Every step is solved."""
