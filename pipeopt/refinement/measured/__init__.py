"""Forecasts from measured effects, for problems with several cases or an extended period.

A linearization sees one moment of one case. Here the engine solves each single change once, over
every case and time step, and gives its effect on the margin of every junction, pipe and tank. So
the forecast knows of a fire elsewhere, and of a tank that must refill by the end of the day.
"""
