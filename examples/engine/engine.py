"""One closed cycle of a single-zone HCCI engine, on Cantera with GRI-Mech 3.0.

The model is illustrative and has not been validated against any engine.
"""

import math
from functools import cache

import cantera as ct
import numpy as np

FUELS = {  # by mole
    "methane": "CH4: 1",
    "natural-gas": "CH4: 0.88, C2H6: 0.08, C3H8: 0.04",
    "hythane": "CH4: 0.7, H2: 0.3",
    "propane": "C3H8: 1",
}
AIR = "O2: 1, N2: 3.76"

BORE = 0.12  # m
STROKE = 0.14  # m
ROD_RATIO = 3.7  # connecting rod over crank radius
RPM = 1200
WALL_TEMPERATURE = 450  # K

PISTON_AREA = math.pi * BORE**2 / 4
DISPLACEMENT = PISTON_AREA * STROKE
DEGREES_PER_SECOND = 6 * RPM
MEAN_PISTON_SPEED = 2 * STROKE * RPM / 60

# Crank angles from top dead centre at which the state is read: closely where the charge may ignite.
ANGLES = np.concatenate([np.arange(-180, -40, 5), np.arange(-40, 40, 0.5), np.arange(40, 181, 5)])
# One zone burns all at once. Real charges take some degrees, so the pressure rise is averaged over these.
BURN_DEGREES = 5
# Below these temperatures (K) the chemistry is too slow to matter, and skipping it saves time.
INERT_BEFORE_BURN, FROZEN_AFTER_BURN = 850, 1200
MISFIRE_BELOW = 0.9  # share of the fuel's heat released
TOLERANCES = 1e-6, 1e-12  # relative and absolute


def simulate(x):
    """Return the engine's figures at the operating point `x`. A misfire raises RuntimeError."""
    gas = mechanism("gri30.yaml")
    fill(gas, x)
    mass = gas.density * volume(-180, x["compression_ratio"])
    heat_before = heat_of_formation(gas)
    fuel_heat = heat_before - heat_of_formation(gas, complete_combustion(gas))

    pressure, temperature = run_cycle(gas, x["compression_ratio"])

    burned = (heat_before - heat_of_formation(gas)) / fuel_heat
    if burned < MISFIRE_BELOW:
        raise RuntimeError(f"misfire: {max(burned, 0):.0%} of the fuel burned")
    work = np.trapezoid(pressure, volume(ANGLES, x["compression_ratio"]))
    rise = (np.interp(ANGLES + BURN_DEGREES, ANGLES, pressure) - pressure) / BURN_DEGREES
    # By convention NOx is weighed as if it were all NO2.
    nox_mass = mass * gas["NO", "NO2"].X.sum() * gas["NO2"].molecular_weights[0] / gas.mean_molecular_weight
    return {
        "efficiency": float(100 * work / (mass * fuel_heat)),  # %, gross indicated
        "nox": float(1e3 * nox_mass / (work / 3.6e6)),  # g/kWh
        "imep": float(work / DISPLACEMENT / 1e5),  # bar
        "peak_pressure": float(pressure.max() / 1e5),  # bar
        "pressure_rise": float(rise.max() / 1e5),  # bar per degree
        "peak_temperature": float(temperature.max()),  # K
    }


@cache
def mechanism(name):
    return ct.Solution(name, transport_model=None)


def fill(gas, x):
    """Set `gas` to the charge at bottom dead centre: fuel, air and recirculated exhaust."""
    gas.set_equivalence_ratio(x["equivalence_ratio"], FUELS[x["fuel"]], AIR)
    charge = (1 - x["egr"]) * gas.Y + x["egr"] * complete_combustion(gas)
    gas.TPY = x["intake_temperature"], x["boost"] * 1e5, charge


def complete_combustion(gas):
    """The mass fractions of a lean mixture once it has burned to CO2 and water."""
    carbon, hydrogen, oxygen, nitrogen = (gas.elemental_mole_fraction(element) for element in "CHON")
    moles = {"CO2": carbon, "H2O": hydrogen / 2, "N2": nitrogen / 2, "O2": oxygen / 2 - carbon - hydrogen / 4}
    masses = np.array([moles.get(name, 0) for name in gas.species_names]) * gas.molecular_weights
    return masses / masses.sum()


def heat_of_formation(gas, mass_fractions=None):
    """In J/kg at 25 °C, for the gas's own composition unless another is given."""
    per_species = np.array([species.thermo.h(298.15) for species in gas.species()]) / gas.molecular_weights
    return per_species @ (gas.Y if mass_fractions is None else mass_fractions)


def volume(angle, compression_ratio):
    """The slider-crank law."""
    theta = np.radians(angle)
    travel = ROD_RATIO + 1 - np.cos(theta) - np.sqrt(ROD_RATIO**2 - np.sin(theta) ** 2)
    return DISPLACEMENT * (1 / (compression_ratio - 1) + travel / 2)


def piston_speed(time):
    theta = math.radians(DEGREES_PER_SECOND * time - 180)
    rod = math.cos(theta) / math.sqrt(ROD_RATIO**2 - math.sin(theta) ** 2)
    return math.pi / 2 * MEAN_PISTON_SPEED * math.sin(theta) * (1 + rod)


def run_cycle(gas, compression_ratio):
    """Compress and expand `gas` in place, and return its pressure and temperature at ANGLES."""
    cylinder = ct.IdealGasReactor(gas, clone=False)
    cylinder.volume = volume(-180, compression_ratio)

    def heat_loss(_time):
        """Woschni's correlation without its combustion term, in W per m² of piston."""
        coefficient = 3.26 * BORE**-0.2 * (gas.P / 1e3 * 2.28 * MEAN_PISTON_SPEED) ** 0.8 * gas.T**-0.55
        area = 2 * PISTON_AREA + 4 * cylinder.volume / BORE
        return coefficient * area / PISTON_AREA * (gas.T - WALL_TEMPERATURE)

    outside = ct.Reservoir(mechanism("air.yaml"), clone=False)
    ct.Wall(cylinder, outside, A=PISTON_AREA, velocity=piston_speed, Q=heat_loss)
    network = ct.ReactorNet([cylinder])
    network.rtol, network.atol = TOLERANCES
    cylinder.chemistry_enabled = False

    states = [(gas.P, gas.T)]
    for angle in ANGLES[1:]:
        reacting = (INERT_BEFORE_BURN if angle < 40 else FROZEN_AFTER_BURN) < gas.T
        if reacting != cylinder.chemistry_enabled:
            cylinder.chemistry_enabled = reacting
            network.reinitialize()
        network.advance((angle + 180) / DEGREES_PER_SECOND)
        states.append((gas.P, gas.T))
    return np.array(states).T
