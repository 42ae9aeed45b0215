"""How a cube keeps flights in time: as the means of batches, and a few flights as examples.

Flight i belongs to batch i mod BATCHES. All tests of a topology meet the same draws, so their
batches pair up, and any two can be compared without keeping every flight.
"""

BATCHES = 40
EXAMPLE_FLIGHTS, EXAMPLE_MOMENTS = 3, 48

# What each flight spends: the variable's name, its units and its meaning.
SPENDING = {
    "spent_energy": ("J", "weighted energy that a flight spends"),
    "spent_joules": ("J", "unweighted energy that a flight spends"),
    "flight_time": ("s", "time until a flight ends"),
}
