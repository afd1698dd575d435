"""A six-cylinder, turbocharged, spark-ignited gas engine at one speed and load.

The cylinder has an unburned and a burned zone. Cantera gives their states, the burned zone's chemical
equilibrium and the reaction rates that form NO. The model is illustrative and has not been validated.
"""

import math
from functools import cache
from typing import NamedTuple

import cantera as ct
import numpy as np
from engine import AIR, BORE, DISPLACEMENT, PISTON_AREA, STROKE, WALL_TEMPERATURE, complete_combustion, volume

CYLINDERS = 6
SPECIES = ("CH4", "O2", "N2", "CO2", "H2O", "CO", "H2", "OH", "H", "O", "N", "NO", "N2O")
# The three steps of the extended Zeldovich mechanism, and the path through N2O that matters in lean flames.
NO_REACTIONS = ("N + NO <=> N2 + O", "N + O2 <=> NO + O", "N + OH <=> H + NO", "N2O + O <=> 2 NO")

STEP = 2  # about so many crank degrees while the charge burns, and four times as many elsewhere
QUENCH_ANGLE = 70  # degrees after top dead centre at which the expansion puts out what flame is left
MISFIRE_BELOW = 0.9  # share of the charge burned
KNOCK_UNTIL = 0.9  # share of the charge burned; later there is too little end gas to knock
FROZEN_BELOW = 1600  # K; the burned gas no longer reacts
LOAD_TOLERANCE = 1e-4


class Cycle(NamedTuple):
    """One cylinder's compression and expansion, in SI units."""

    work: float
    fuel: float
    no: float  # kmol
    burned: float
    peak_pressure: float
    knock: float
    exhaust_temperature: float


def simulate(x):
    """Find the manifold pressure that gives `x["load"]`, and return the engine's figures there."""
    load, manifold = x["load"] * 1e5, (x["load"] + 2) * x["air_ratio"] / (1 - x["egr"]) * 7e3
    slope, before = (load + 2e5) / manifold, None
    for _ in range(12):
        cycle = run_cycle(x, manifold)
        if cycle.burned < MISFIRE_BELOW:
            raise RuntimeError(f"misfire: {cycle.burned:.0%} of the charge burned")
        bmep = cycle.work / DISPLACEMENT - losses(x["rpm"], manifold, cycle.peak_pressure)
        if abs(bmep - load) < LOAD_TOLERANCE * load:
            break
        if before:
            slope = (bmep - before[1]) / (manifold - before[0])
        before, manifold = (manifold, bmep), manifold + (load - bmep) / slope
    else:
        raise RuntimeError(f"the load was not reached: {bmep / 1e5:.2f} bar")
    cycles_per_hour = CYLINDERS * x["rpm"] * 30
    return {
        "fuel": cycle.fuel * cycles_per_hour * 1e3,  # g/h
        "nox": cycle.no * 46.0 * cycles_per_hour * 1e3,  # g/h, weighed as NO2 by convention
        "power": bmep * DISPLACEMENT * cycles_per_hour / 3.6e6,  # kW
        "bmep": bmep / 1e5,  # bar
        "manifold_pressure": manifold / 1e5,  # bar, absolute
        "peak_pressure": cycle.peak_pressure / 1e5,  # bar
        "knock": cycle.knock,  # Livengood and Wu's integral: the end gas ignites by itself at 1
        "exhaust_temperature": cycle.exhaust_temperature,  # K
    }


def losses(rpm, manifold, peak_pressure):
    """Pumping, and friction in Chen and Flynn's form, as a mean effective pressure in Pa."""
    piston_speed = STROKE * rpm / 30
    friction = 4e4 + 0.005 * peak_pressure + 6e3 * piston_speed
    return back_pressure(manifold) - manifold + friction


def back_pressure(manifold):
    """The turbine needs more pressure than the compressor gives."""
    return max(1.05e5, 1.15 * manifold)


@cache
def zones():
    full = ct.Solution("gri30.yaml", transport_model=None)
    species = [full.species(name) for name in SPECIES]
    reactions = [full.reaction(full.reaction_equations().index(equation)) for equation in NO_REACTIONS]
    return [
        ct.Solution(thermo="ideal-gas", kinetics="gas", species=species, reactions=reactions) for _ in "ub"
    ]


def run_cycle(x, manifold):
    fresh, burned = zones()
    fresh.set_equivalence_ratio(1 / x["air_ratio"], "CH4", AIR)
    products = complete_combustion(fresh)
    fresh.TPY = 330 + 100 * x["egr"], manifold, (1 - x["egr"]) * fresh.Y + x["egr"] * products
    burned.TPY = 2000, manifold, products

    spark = -x["spark"]
    angles = crank_angles(spark)
    volumes = volume(np.array(angles), x["compression"]).tolist()
    mass = fresh.density * volumes[0]

    pressures, share, duration, no, knock = [manifold], 0.0, math.inf, 0.0, 0.0
    growth = 0.0  # of the pressure's logarithm, per degree
    for step in range(len(angles) - 1):
        start, end = angles[step : step + 2]
        seconds = (end - start) / (6 * x["rpm"])
        # Burning and cooling take place at the pressure expected in the middle of the step.
        pressure = pressures[-1] * math.exp(growth * (end - start) / 2)
        fresh.SP = fresh.s, pressure
        if start == spark:
            duration = burn_duration(x, fresh)
        if share:
            burned.SP = burned.s, pressure
        old, share = share, wiebe((min(end, QUENCH_ANGLE) - spark) / duration)
        if old < KNOCK_UNTIL:
            part = 1 if share <= KNOCK_UNTIL else (KNOCK_UNTIL - old) / (share - old)
            knock += part * seconds / ignition_delay(fresh)

        # Each zone loses heat in proportion to its volume.
        cooling = seconds * heat_transfer(x["rpm"], pressure, (volumes[step] + volumes[step + 1]) / 2)
        if share:
            enthalpy = (old * burned.h + (share - old) * fresh.h) / share
            burned.HP = enthalpy - cooling * heat_loss_factor(burned), pressure
            if burned.T > FROZEN_BELOW:
                burned.equilibrate("HP")
                no += no_formed(burned, share * mass * burned.v, no, seconds)
        fresh.HP = fresh.h - cooling * heat_loss_factor(fresh), pressure

        contents = [(fresh, (1 - share) * mass), (burned, share * mass)]
        pressures.append(pressure * compression_to_fit(contents, volumes[step + 1]))
        growth = math.log(pressures[-1] / pressures[-2]) / (end - start)

    blowdown = (back_pressure(manifold) / burned.P) ** (1 - burned.cv / burned.cp)
    work = float(np.trapezoid(pressures, volumes))
    return Cycle(work, mass * float(fresh["CH4"].Y[0]), no, share, max(pressures), knock, burned.T * blowdown)


def crank_angles(spark):
    """The number of steps does not depend on the spark, so that the outputs vary smoothly with it."""
    compression = np.linspace(-180, spark, 40 // STEP, endpoint=False)
    combustion = np.linspace(spark, QUENCH_ANGLE, 100 // STEP, endpoint=False)
    expansion = np.linspace(QUENCH_ANGLE, 180, 30 // STEP)
    return [*compression.tolist(), *combustion.tolist(), *expansion.tolist()]


def wiebe(progress):
    """The share of the charge that has burned."""
    return 1 - math.exp(-5 * progress**3) if progress > 0 else 0.0


def burn_duration(x, gas):
    """In crank degrees. It grows with speed, and as the laminar flame speed (Gülder's form) falls."""
    phi = 1 / x["air_ratio"]
    flame_speed = 0.422 * phi**0.15 * math.exp(-5.18 * (phi - 1.075) ** 2) * (1 - 2.1 * x["egr"])
    flame_speed *= (gas.T / 300) ** 2 * (gas.P / 1e5) ** -0.3
    return 50 * (x["rpm"] / 1500) ** 0.3 * (flame_speed / 0.8) ** -0.4


def ignition_delay(gas):
    """In seconds. The exponents are Douaud and Eyzat's; the factor is made up for a fuel that resists knock."""
    return 0.095 * (gas.P / ct.one_atm) ** -1.7 * math.exp(3800 / gas.T)


def heat_transfer(rpm, pressure, cylinder_volume):
    """The part of Woschni's correlation that both zones share, times the walls' area per volume."""
    gas_speed = 2.28 * STROKE * rpm / 30
    area = 2 * PISTON_AREA + 4 * cylinder_volume / BORE
    return 3.26 * BORE**-0.2 * (pressure / 1e3 * gas_speed) ** 0.8 * area / cylinder_volume


def heat_loss_factor(gas):
    return gas.T**-0.55 * (gas.T - WALL_TEMPERATURE) * gas.v


def no_formed(gas, gas_volume, no, seconds):
    """In kmol. Radicals are at equilibrium, as `gas` is, while NO lags behind (Lavoie, Heywood and Keck)."""
    first, second, third, through_n2o = gas.forward_rates_of_progress.tolist()
    at_equilibrium = float(gas.concentrations[SPECIES.index("NO")]) * gas_volume
    ratio = no / at_equilibrium
    rate = 2 * (first / (1 + ratio * first / (second + third)) + through_n2o) * (1 + ratio) * gas_volume
    return (at_equilibrium - no) * -math.expm1(-rate * seconds / at_equilibrium)


def compression_to_fit(contents, cylinder_volume):
    """The pressure ratio at which the zones, compressed without heat loss, fill the cylinder."""
    parts = [(mass * gas.v, gas.cv / gas.cp) for gas, mass in contents]
    ratio = 1.0
    for _ in range(3):
        sizes = [(size * ratio**-exponent, exponent) for size, exponent in parts]
        total = sum(size for size, _ in sizes)
        ratio *= (total / cylinder_volume) ** (total / sum(size * exponent for size, exponent in sizes))
    return ratio
