"""Made-up simulators that are quick enough to find their true fronts. Each takes numbers or arrays."""

import numpy as np


def softplus(x, sharpness):
    return np.logaddexp(0, sharpness * x) / sharpness


def diesel(x):
    """Rates of fuel and NOx, with smoke and noise, from injection timing, EGR, boost and rail pressure."""
    speed, load = (x["rpm"] - 1000) / 2000, x["load"] / 16
    power = x["rpm"] * x["load"] / 600
    egr, rail = x["egr"], (x["rail"] - 400) / 1400
    air = x["boost"] * (1 - egr) / (0.2 + 0.95 * load)
    late = x["timing"] + 5 + 5 * speed - 4 * load + 9 * egr - 3 * rail
    friction = (1.1 + 0.9 * speed + 0.5 * rail + 1.3 * (x["boost"] - 1 - 0.9 * load) ** 2) / x["load"]
    fuel = (
        190
        * power
        * (1 + friction)
        * (1 + 0.0009 * late**2 + 0.35 * egr**2 + 0.5 * np.exp(2.6 * (1 - air) - 1))
    )
    oxygen = 1 - np.exp(-1.2 * air)
    heat = -0.085 * x["timing"] - (5.5 - 1.5 * speed + 2 * load) * egr + 0.7 * rail + 0.5 * load - 0.5 * speed
    smoke = 0.12 + 9 * np.exp(-2.1 * air + 2.2 * egr - 1.3 * rail + 0.6 * np.cos((x["timing"] - 1) / 5))
    noise = 76 + 7 * load + 3 * speed + 6 * rail + 0.75 * softplus(-x["timing"] - 1, 0.5) - 5 * egr
    return {"fuel": fuel, "nox": 5 * power * oxygen * np.exp(heat), "smoke": smoke, "noise": noise}


def petrol(x):
    """A spark-ignited engine that knocks at high load, and misfires if it is too diluted at low load."""
    speed, load = (x["rpm"] - 1000) / 4000, x["load"] / 18
    power = x["rpm"] * x["load"] / 750
    overlap = (x["intake_cam"] + x["exhaust_cam"]) / 80
    residual = 0.05 + 0.3 * overlap**2 * (1.1 - load) * (1 - 0.5 * speed) + x["egr"]
    dilution = residual + 0.45 * (x["air_ratio"] - 1)
    early = x["spark"] - (14 + 12 * speed - 9 * load + 48 * dilution)
    roughness = np.exp(11 * (dilution - 0.3 - 0.25 * load) + 0.002 * early**2)
    pumping = 0.9 * softplus(0.6 - load * (1 + 1.8 * dilution), 6) / (0.3 + 6 * load)
    cams = (
        0.03 * np.sin((x["intake_cam"] - 32 + 26 * speed) / 22) ** 2
        + 0.02 * (x["exhaust_cam"] / 40 - load) ** 2
    )
    fuel = (
        215
        * power
        * (1 + 0.05 / load + pumping + cams + 0.0005 * early**2 + 0.03 * roughness - 0.1 * dilution)
    )
    heat = 0.04 * early - 6 * residual - 9 * (x["air_ratio"] - 1.08) ** 2 + 0.5 * load
    knock = load**1.3 * np.exp(0.07 * early - 0.6 * speed - 2.5 * x["egr"] + 0.8 * overlap * load) * 1.9
    misfire = dilution - 0.36 - 0.25 * load
    return {
        "misfire": misfire,
        "fuel": fuel,
        "nox": 12 * power * np.exp(heat),
        "power": power,
        "knock": knock,
    }


ANCHORS = np.array([[-1.0, 1.0], [0.0, 1.0], [1.0, 1.0], [-1.5, -0.5]])


def bracket(x):
    """Four steel bars hold one joint against a force. Their areas and the joint's place are to be chosen."""
    areas = np.stack(np.broadcast_arrays(*(x[f"area{bar}"] for bar in range(4))), axis=-1) * 1e-4
    joint = np.stack(np.broadcast_arrays(x["across"], x["up"]), axis=-1)
    bars = ANCHORS - joint[..., None, :]
    lengths = np.linalg.norm(bars, axis=-1)
    along = bars / lengths[..., None]
    stiffness = np.einsum("...b,...bi,...bj->...ij", 210e9 * areas / lengths, along, along)
    angle = np.radians(x["angle"])
    force = (
        np.stack(np.broadcast_arrays(x["force"] * np.cos(angle), x["force"] * np.sin(angle)), axis=-1) * 1e3
    )
    shift = np.linalg.solve(stiffness, force[..., None])[..., 0]
    stresses = 210e3 * np.einsum("...bi,...i->...b", along, shift) / lengths
    return {
        "mass": 7850 * (areas * lengths).sum(axis=-1),
        "deflection": 1e3 * np.linalg.norm(shift, axis=-1),
        "stress": (stresses**8).sum(axis=-1) ** (1 / 8),
    }


def suspension(x):
    """A quarter car on a random road: the body's acceleration, the tyre's load and the spring's travel."""
    column = {name: np.asarray(value)[..., None] for name, value in x.items()}
    frequency = np.geomspace(0.4, 25, 160)
    s = 2j * np.pi * frequency
    body, wheel = 250 + column["payload"], 40
    damper = 1 / (1 / (column["damping"] * s) + 1 / (1e3 * column["mount"]))
    strut, tyre = 1e3 * column["spring"] + damper + column["inerter"] * s**2, 1e5 * column["pressure"]
    follows = strut / (body * s**2 + strut)
    hop = tyre / (wheel * s**2 + tyre + strut * (1 - follows))
    road = 1e-6 * column["roughness"] * column["speed"] / frequency**2 * np.gradient(frequency)

    def rms(response):
        return np.sqrt((np.abs(response) ** 2 * road).sum(axis=-1))

    sag = 9.81 * x["payload"] / x["spring"]
    return {
        "shake": rms(s**2 * follows * hop),
        "grip_loss": rms(tyre * (1 - hop) / (9.81 * (body + wheel))),
        "travel": 3e3 * rms(hop * (1 - follows)) + sag,
    }
