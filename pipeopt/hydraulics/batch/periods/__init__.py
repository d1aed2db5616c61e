"""Extended periods in the kernel, with EPANET's time stepping and each lane's own events."""
