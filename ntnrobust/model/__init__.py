"""The system model: what a scenario, a design and its energy are. No solver and no I/O."""
