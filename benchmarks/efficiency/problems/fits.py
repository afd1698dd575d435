"""Fitting six or seven parameters to a curve that was measured with noise."""

import numpy as np

from problems.case import of_reals

TIME = np.linspace(0, 1, 60)


def fit(curve, bounds):
    """The true parameters lie at a random inner point, and the noise is 0.5% of the curve's spread."""
    low, high = np.array(bounds, float).T
    rng = np.random.default_rng(len(curve.__name__))
    offsets = rng.uniform(0.1, 0.4, len(low)) * rng.choice([-1, 1], len(low))
    clean = curve(*(low + (0.5 + offsets) * (high - low)))
    measured = clean + 0.005 * clean.std() * rng.normal(size=len(clean))

    def misfit(x):
        return np.sqrt(np.mean((curve(*x) - measured) ** 2))

    return lambda: of_reals(bounds, 1, misfit, curve=lambda x: curve(*x), measured=measured)


def battery(volts, ohms, fast, fast_time, slow, slow_time):
    """The voltage of a cell with two RC pairs, over a pulse and a rest."""
    pulse, rest = np.minimum(TIME, 0.4), np.maximum(TIME - 0.4, 0)
    pairs = ((fast, fast_time), (slow, slow_time))
    lag = sum(size * -np.expm1(-pulse / time) * np.exp(-rest / time) for size, time in pairs)
    return volts - ohms * (TIME < 0.4) - lag


def tyre(stiffness, shape, peak, curvature, slip, lift):
    """Pacejka's formula."""
    x = stiffness * (TIME - 0.4 + slip)
    return peak * np.sin(shape * np.arctan(x - curvature * (x - np.arctan(x)))) + lift


def burn(share, start, quick, quick_form, slow, slow_form, total):
    """The heat release of two Wiebe functions."""
    since = np.maximum(TIME - start, 0)
    left = share * np.exp(-5 * (since / quick) ** quick_form)
    return total * (1 - left - (1 - share) * np.exp(-5 * (since / slow) ** slow_form))


def kinetics(first, second, third, a, b, c):
    """The absorbance of a chain of three first-order reactions."""
    rates = np.array([[-first, 0, 0], [first, -second, 0], [0, second, -third]])
    step = np.linalg.matrix_power(np.eye(3) + rates / (256 * len(TIME)), 256)
    amounts = [np.array([1.0, 0, 0])]
    for _ in TIME[1:]:
        amounts.append(step @ amounts[-1])
    return np.array(amounts) @ [a, b, c]


def ringing(size, decay, frequency, other_size, other_decay, other_frequency):
    first = size * np.exp(-decay * TIME) * np.sin(frequency * TIME)
    return first + other_size * np.exp(-other_decay * TIME) * np.sin(other_frequency * TIME)


def spectrum(height, place, width, other_height, other_place, other_width, base):
    first = height * np.exp(-(((TIME - place) / width) ** 2))
    return base + first + other_height / (1 + ((TIME - other_place) / other_width) ** 2)


def step_response(gain, damping, frequency, delay, drift, offset):
    since = np.maximum(TIME - delay, 0)
    return gain * (1 - np.exp(-damping * since) * np.cos(frequency * since)) + drift * TIME + offset


def hardening(modulus, strength, sharpness, slope, saturation, rate):
    """Stress against strain, with a rounded yield point and Voce hardening."""
    flow = strength + slope * TIME - saturation * np.expm1(-rate * TIME)
    return modulus * TIME / (1 + (modulus * TIME / flow) ** sharpness) ** (1 / sharpness)


def beats(size, frequency, phase, other_size, other_frequency, other_phase):
    return size * np.sin(frequency * TIME + phase) + other_size * np.sin(other_frequency * TIME + other_phase)


TUNING = {
    "battery": fit(battery, [(3, 4.2), (0.01, 0.3), (0.01, 0.3), (0.01, 0.1), (0.01, 0.5), (0.15, 1)]),
    "tyre": fit(tyre, [(4, 25), (1.1, 2), (0.5, 1.5), (-2, 1), (-0.05, 0.05), (-0.1, 0.1)]),
    "burn": fit(burn, [(0.1, 0.9), (0, 0.2), (0.1, 0.4), (1.5, 4), (0.4, 1), (1.2, 3), (0.7, 1.3)]),
    "kinetics": fit(kinetics, [(10, 40), (3, 12), (0.3, 4), (0, 2), (0, 2), (0, 2)]),
    "ringing": fit(ringing, [(0.2, 2), (0.2, 4), (5, 45), (0.2, 2), (0.2, 4), (30, 90)]),
    "spectrum": fit(spectrum, [(0.3, 2), (0, 1), (0.02, 0.12), (0.3, 2), (0, 1), (0.02, 0.12), (0, 0.5)]),
}
SET_ASIDE = {
    "step-response": fit(step_response, [(0.5, 3), (1, 10), (6, 25), (0, 0.2), (-1, 1), (-0.5, 0.5)]),
    "hardening": fit(hardening, [(8, 30), (0.5, 1.5), (2, 8), (0, 1), (0.1, 1), (2, 12)]),
    "beats": fit(beats, [(0.3, 2), (5, 40), (-3, 3), (0.3, 2), (30, 80), (-3, 3)]),
}
