import numpy as np

import ntnrobust


def backoff(scenario, epsilon, decibels):
    beam = np.ones(scenario.antennas) / np.sqrt(scenario.antennas)
    return ntnrobust.Link(scenario.antennas * 10 ** (-decibels / 10), beam)
