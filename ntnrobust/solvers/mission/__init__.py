"""Designs for `mission_epsilon`: the cheapest flight that succeeds with a stated chance."""
