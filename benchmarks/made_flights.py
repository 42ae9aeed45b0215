"""Flight logs from known values, in each format. It shares no code with the package."""

import struct
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pymavlink.dialects.v10 import ardupilotmega as mavlink_1
from pymavlink.dialects.v20 import ardupilotmega as mavlink_2


@dataclass
class Drone:
    hover_w: float = 900.0
    volts: float = 44.0
    climb_mps: float = 4.0
    descent_mps: float = 2.0
    dip: float = 0.2
    drag_mps: float = 22.0  # at this speed, drag takes half the power of hovering

    def watts(self, speed, climb=0.0):
        relief = self.dip * (1 - 1 / (1 + (speed / 6) ** 2))
        level = 1 - relief + 0.5 * (speed / self.drag_mps) ** 3
        return self.hover_w * (level + np.where(climb > 0, 0.08, 0.04) * climb)

    def takeoff_landing_j(self, altitude):
        up, down = self.climb_mps, self.descent_mps
        return altitude * (self.watts(0, up) / up + self.watts(0, -down) / down)


def flight(drone, speeds=(6, 12, 18), seed=0, factor=1.0, height=60, leg_s=25, hertz=5, noise=1.0):
    """It waits, climbs, hovers, holds each speed, lands and waits."""
    rng = np.random.default_rng(seed)
    legs = [(8.3, 0, 0), (height / drone.climb_mps, 0, height), (leg_s, 0, height)]
    for speed in (*speeds, 0):
        legs += [
            (abs(speed - legs[-1][1]) / 2, speed, height),
            (leg_s if speed else 3, speed, height),
        ]
    legs += [(height / drone.descent_mps, 0, 0), (8, 0, 0)]
    lengths, *corners = np.transpose([(0, 0, 0), *legs])
    time = np.arange(0, lengths.sum(), 1 / hertz)
    speed, up = (np.interp(time, lengths.cumsum(), each) for each in corners)
    power = np.where(
        up > 0, factor * drone.watts(speed, np.gradient(up, time)), 0.02 * drone.hover_w
    )
    errors = noise * rng.normal(size=(3, len(time)))
    volts = drone.volts * (1 - 0.1 * time / time[-1])
    return pd.DataFrame(
        {
            "time": time,
            "voltage": volts,
            "current": power * (1 + 0.04 * errors[0]) / volts,
            "speed": np.abs(speed + 0.1 * errors[1]),
            "height": up + 0.1 * errors[2],
        }
    ).round(4)


def as_csv(table):
    return table.to_csv(index=False).encode()


def as_airdata(table):
    columns = {
        "time(millisecond)": (1000 * table.time).round(),
        "datetime(utc)": pd.to_datetime(table.time.round(), unit="s"),
        "height_above_takeoff(feet)": table.height / 0.3048,
        "height_above_ground_at_drone_location(feet)": "Available with any subscription",
        "altitude_above_seaLevel(feet)": 1500 + table.height / 0.3048,
        "speed(mph)": table.speed / 0.44704,
        "voltage(v)": table.voltage,
        "max_speed(mph)": table.speed.cummax() / 0.44704,
        " xSpeed(mph)": 0,
        " ySpeed(mph)": table.speed / 0.44704,
        "voltageCell1": 4.1,
        "current(A)": table.current,
        "altitude(feet)": 1500 + table.height / 0.3048,
    }
    return as_csv(pd.DataFrame(columns))


def as_ulog(table, shares=(1,), hardware="PX4_FMU_V6X", **parameters):
    """Each battery carries one of the `shares` of the current."""

    def message(kind, body):
        return struct.pack("<HB", len(body), ord(kind)) + body

    def keyed(kind, key, value):
        return message(kind, bytes([len(key)]) + key.encode() + value)

    parts = [
        b"ULog\x01\x12\x35\x01" + bytes(8),
        message("F", b"battery_status:uint64_t timestamp;float voltage_v;float current_a;"),
        message("F", b"vehicle_local_position:uint64_t timestamp;float z;float vx;float vy;"),
        keyed("I", f"char[{len(hardware)}] ver_hw", hardware.encode()),
    ]
    for name, value in ({"MAV_TYPE": 13} | parameters).items():
        parts.append(keyed("P", f"int32_t {name}", struct.pack("<i", value)))
    parts.append(message("A", struct.pack("<BH", 0, 0) + b"vehicle_local_position"))
    for number in range(len(shares)):
        parts.append(message("A", struct.pack("<BH", number, number + 1) + b"battery_status"))
    for time, volts, amperes, speed, height in table.to_numpy():
        stamp = int(1e6 * (time + 500))
        parts.append(
            message("S", bytes.fromhex("2f731320250cbb12"))
        )  # to find the place after damage
        parts.append(
            message("D", struct.pack("<HQfff", 0, stamp, -height, 0.6 * speed, 0.8 * speed))
        )
        for number, share in enumerate(shares, 1):
            parts.append(message("D", struct.pack("<HQff", number, stamp, volts, share * amperes)))
    return b"".join(parts)


def as_dataflash(table, version="4.1", firmware="ArduCopter", shares=(1,), simulated=False):
    old = version == "3.3"
    clock, tick = ("I", 1e3) if old else ("Q", 1e6)
    stamp = "TimeMS" if old else "TimeUS"
    formats = {
        "FMT": ("BBnNZ", "Type,Length,Name,Format,Columns"),
        "MSG": ("Z", "Message"),
        "SIM": (f"{clock}f", f"{stamp},Alt"),
        "CURR": (clock + ("hh" if old else "ff"), f"{stamp},Volt,Curr"),
        "BAT": ("QBff", "TimeUS,Inst,Volt,Curr"),
        "XKF1": ("QBfff", "TimeUS,C,VN,VE,PD"),
        "GPS": ("BIHffI", "Status,TimeMS,Week,Alt,Spd,T")
        if old
        else ("QBff", "TimeUS,Status,Alt,Spd"),
    }
    codes = str.maketrans({"n": "4s", "N": "16s", "Z": "64s"})
    layouts = {
        name: struct.Struct("<" + each[0].translate(codes)) for name, each in formats.items()
    }
    kinds = {name: 128 + number for number, name in enumerate(formats)}

    def message(name, *values):
        values = [each.encode() if isinstance(each, str) else each for each in values]
        return b"\xa3\x95" + bytes([kinds[name]]) + layouts[name].pack(*values)

    parts = [message("FMT", kinds[n], layouts[n].size + 3, n, *formats[n]) for n in formats]
    parts += [message("MSG", f"{firmware} V{version}.0")] + [message("SIM", 1, 0)] * simulated
    for time, volts, amperes, speed, height in table.to_numpy():
        now = int(tick * (time + 20))
        if old:
            parts.append(message("GPS", 3, now + 300_000_000, 1871, 580 + height, speed, now))
            parts.append(message("CURR", now, round(100 * volts), round(100 * amperes)))
        elif version == "3.4":
            parts += [
                message("GPS", now, 3, 580 + height, speed),
                message("CURR", now, volts, amperes),
            ]
        else:
            parts += [message("XKF1", now, 0, speed, 0, -height), message("XKF1", now, 1, 50, 0, 0)]
            parts += [
                message("BAT", now, n, volts, part * amperes) for n, part in enumerate(shares)
            ]
    return b"".join(parts)


def as_tlog(table, protocol=2, shares=(1,), vehicle=2, simulated=False):
    sender = {1: mavlink_1, 2: mavlink_2}[protocol].MAVLink(None, srcSystem=1, srcComponent=1)
    parts = []
    for time, volts, amperes, speed, height in table.to_numpy():
        millivolts, centiamps = round(1000 * volts), round(100 * amperes) if amperes > 0 else -1
        messages = [
            sender.sys_status_encode(*[0] * 4, millivolts, round(centiamps * shares[0]), *[0] * 7),
            sender.global_position_int_encode(
                0, 0, 0, 0, round(1000 * height), 0, round(100 * speed), 0, 0
            ),
            sender.system_time_encode(0, 0),
        ]
        for number, share in enumerate(shares if len(shares) > 1 else ()):
            cells = [millivolts // 2] * 2 + [65535] * 8
            messages.append(
                sender.battery_status_encode(
                    number, 0, 0, 0, cells, round(share * centiamps), 0, 0, 0
                )
            )
        if time == 0:
            messages += [
                sender.heartbeat_encode(6, 8, 0, 0, 0),
                sender.heartbeat_encode(vehicle, 3, 0, 0, 0),
            ]
            messages += [sender.simstate_encode(*[0] * 11)] * simulated
        parts += [
            struct.pack(">Q", int(1e6 * (1.7e9 + time))) + each.pack(sender) for each in messages
        ]
    return b"".join(parts)
