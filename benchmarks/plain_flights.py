"""Flights in time in plain NumPy, vectorised over the flights. It shares no code with the package.

The tests check the simulator against it, and the benchmark `flights` times it. It has the paper's
rotor and radios, eight equal antennas, and draws of its own.
"""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
from scipy.special import ndtr

LINE_OF_SIGHT = {"suburban": (4.88, 0.43, 0.1, 21), "urban": (9.61, 0.16, 1.0, 20)}
WAVES = 48
SATELLITE_SNR = 2.914e-3 / 10 ** (np.exp(-8.6) / 10)  # of one watt and one antenna


@dataclass
class Setting:
    """SI units, but for decibels and degrees."""

    nodes: np.ndarray
    data: float
    node_power: float
    battery: float = 20_000
    limit: float = 110
    step: float = 0.2
    max_acceleration: float = np.inf
    channel: str | None = None
    exponent: float = 2
    k_db: float | None = None
    shadowing_db: float = 0
    position_std: float = 0
    wind: tuple[float, float] = (0, 0)
    wind_std: float = 0
    phase_std_deg: float = 0
    fading_coherence: float = 1
    start: tuple[float, float] = (0, 500)
    finish: tuple[float, float] = (500, 0)
    precision: type = np.float32  # of the fields, whose cosines take most of the time


def rotor_watts(speed):
    induced = np.sqrt(np.sqrt(1 + speed**4 / (4 * 4.03**4)) - speed**2 / (2 * 4.03**2))
    drag = 0.5 * 0.6 * 1.225 * 0.05 * 0.503 * speed**3
    return 79.86 * (1 + 3 * speed**2 / 120**2) + 88.63 * induced + drag


def shortened(vectors, length):
    size = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors * np.minimum(1, length / np.maximum(size, 1e-300))


def greedy(setting, seen):
    offsets = setting.nodes - seen.position[:, None]
    distance = np.where(seen.left > 0, np.linalg.norm(offsets, axis=-1), np.inf)
    nearest = offsets[np.arange(len(offsets)), distance.argmin(axis=1)]
    offset = np.where(seen.left.any(axis=1)[:, None], nearest, setting.finish - seen.position)
    return {"velocity": shortened(offset / setting.step, 18.295338)}


class _Field:
    def __init__(self, rng, shape, precision):
        shape = (*shape, WAVES)
        vectors = rng.normal(size=(2, *shape)) / (50 * np.abs(rng.normal(size=shape)))
        self.east, self.north = vectors.astype(precision)
        self.amplitude = rng.rayleigh(WAVES**-0.5, shape).astype(precision)
        self.phase = rng.uniform(0, 2 * np.pi, shape).astype(precision)

    def at(self, position):
        x, y = position.astype(self.east.dtype).T[..., None, None]
        angle = self.east * x
        angle += self.north * y
        angle += self.phase
        return np.einsum("fnw,fnw->fn", self.amplitude, np.cos(angle, out=angle))


class _World:
    def __init__(self, setting, flights, rng):
        self.setting, self.rng, self.shape = setting, rng, (flights, len(setting.nodes))
        self.nodes = setting.nodes + setting.position_std * rng.normal(size=(*self.shape, 2))
        self.wind = setting.wind + setting.wind_std * rng.normal(size=(flights, 2))
        self.blockage, self.shadowing = (
            _Field(rng, self.shape, setting.precision) for _ in range(2)
        )
        self.fade = self.second = -1

    def snrs(self, position, time):
        """Per watt: of every node, and of the satellite."""
        setting = self.setting
        reach = np.linalg.norm(position[:, None] - self.nodes, axis=-1)
        loss_db = 5 * setting.exponent * np.log10(100**2 + reach**2)
        clear = np.ones(self.shape, bool)
        if setting.channel:
            a, b, clear_db, blocked_db = LINE_OF_SIGHT[setting.channel]
            chance = 1 / (1 + a * np.exp(-b * (np.degrees(np.arctan2(100, reach)) - a)))
            clear = ndtr(self.blockage.at(position)) <= chance
            loss_db += np.where(clear, clear_db, blocked_db)
        if setting.shadowing_db:
            loss_db += setting.shadowing_db * self.shadowing.at(position)
        ground = 10 ** ((75 - loss_db) / 10)
        if setting.k_db is not None:
            if self.fade < (fade := int(time / setting.fading_coherence + 1e-9)):
                self.fade, self.scatter = fade, self.rng.normal(size=(2, *self.shape)) / np.sqrt(2)
            k = clear * 10 ** (setting.k_db / 10)
            ground *= ((np.sqrt(k) + self.scatter[0]) ** 2 + self.scatter[1] ** 2) / (k + 1)
        if self.second < int(time + 1e-9):
            errors = np.radians(setting.phase_std_deg) * self.rng.normal(size=(self.shape[0], 8))
            self.second, self.array = (
                int(time + 1e-9),
                abs(np.exp(1j * errors).sum(axis=1)) ** 2 / 8,
            )
        return ground, SATELLITE_SNR * self.array


def simulate(setting, policy, flights, seed=0, steps=None):
    """Each flight's outcome. `policy(setting, seen)` gives a velocity, and maybe the rest."""
    world, each = _World(setting, flights, np.random.default_rng(seed)), np.arange(flights)
    position, velocity = np.tile(np.array(setting.start, float), (flights, 1)), 0
    left, queue = np.full(world.shape, float(setting.data)), np.zeros(flights)
    spent, time = np.zeros((4, flights)), np.zeros(flights)
    flying, flat = np.ones(flights, bool), np.zeros(flights, bool)
    for number in range(steps or round(setting.limit / setting.step)):
        ground, satellite = world.snrs(position, number * setting.step)
        action = policy(setting, SimpleNamespace(step=number, position=position, left=left))
        wanted = action["velocity"]
        if number:
            wanted = velocity + shortened(
                wanted - velocity, setting.max_acceleration * setting.step
            )
        air = shortened(wanted - world.wind, 30)
        velocity, watts = air + world.wind, rotor_watts(np.linalg.norm(air, axis=1))
        lasts = (setting.battery - spent[3]) / watts
        flat |= flying & (lasts < setting.step)
        seconds = flying * np.minimum(setting.step, lasts)

        node = action.get("node", np.where(left > 0, ground, -1).argmax(axis=1))
        power, uav_power = action.get("node_power", setting.node_power), action.get("uav_power", 10)
        down = np.minimum(3e6 * np.log2(1 + power * ground[each, node]), 6e7)
        up = 30e6 * np.log2(1 + uav_power * satellite)
        share = action.get("share", left.any(axis=1) * up / np.maximum(up + 0.1 * down, 1e-300))
        if "rate" in action:  # which is fixed
            down = np.where(down >= action["rate"], action["rate"], 0)
        heard = np.minimum(left[each, node], share * seconds * down)
        sent = np.minimum(queue + 0.1 * heard, (1 - share) * seconds * up)
        with np.errstate(invalid="ignore"):
            terms = power * heard / down, 1e-27 * (100 * heard) ** 3 / (share * seconds) ** 2
            spent += np.nan_to_num([*terms, uav_power * sent / up, watts * seconds])
        left[each, node] -= heard
        left[left < 1e-6 * setting.data] = 0
        queue += 0.1 * heard - sent
        position, time = position + velocity * seconds[:, None], time + seconds

        away = np.linalg.norm(position - setting.finish, axis=1) > 5
        causes = {
            "ground": left.any(axis=1),
            "satellite": queue > 1e-7 * setting.data,
            "late": away,
        }
        flying &= np.any(list(causes.values()), axis=0) & ~flat
        if not (flying.any() or steps):
            break
    return {name: cause & flying for name, cause in causes.items()} | {
        "battery": flat,
        "failed": flying | flat,
        "time": time,
        "energy": spent.T @ [1, 0.1, 0.1, 0.001],
        "joules": spent.sum(axis=0),
        "left": left,
        "position": position,
    }


def replaying(flown):
    """The policy that repeats the actions of `ntnrobust.fly`."""
    names = {"velocity": "velocity", "node": "served_node", "share": "offload_share"}
    names |= {"node_power": "node_power", "uav_power": "uav_power"}
    steps = {
        name: np.nan_to_num(flown[noted].transpose("time", ...).values)[1:].copy()
        for name, noted in names.items()
    }
    return lambda setting, seen: {name: values[seen.step] for name, values in steps.items()}
