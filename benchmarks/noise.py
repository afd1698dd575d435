"""How good the reported designs truly are when every objective carries normal noise."""

import argparse
import math

import numpy as np

import steadyfront
from steadyfront.pareto.indicators import hypervolume

SIZE = 6


def zdt1(x, centre, power=2):
    g = 1 + 9 * np.mean(np.abs(x[1:] - centre[1:]) ** power)
    return np.array([x[0], g - math.sqrt(x[0] * g)])


def dtlz2(x, centre):
    up, around = x[:2] * math.pi / 2
    radius = 1 + np.sum((x[2:] - centre[2:]) ** 2)
    return radius * np.array([math.cos(up) * math.cos(around), math.cos(up) * math.sin(around), math.sin(up)])


# Each with the hypervolume of its true front up to 1.1.
PROBLEMS = {
    "zdt1": (zdt1, 1.1**2 - 1 / 3),
    "dtlz2": (dtlz2, 1.1**3 - math.pi / 6),
    "zdt1-kinked": (lambda x, centre: zdt1(x, centre, power=1), 1.1**2 - 1 / 3),
}


def trial(name, seed, noisy, options):
    """The true and the reported share of the best hypervolume, the bias by objective, and the coverage."""
    function, best = PROBLEMS[name]
    rng = np.random.default_rng(seed)
    centre = np.abs(rng.integers(2, size=SIZE) - rng.uniform(0.15, 0.4, SIZE))
    names = [f"f{number}" for number in range(len(function(centre, centre)))]
    optimizer = steadyfront.Optimizer(
        variables={"x": {"low": 0, "high": 1, "size": SIZE}},
        objectives=dict.fromkeys(names, "minimize"),
        seed=seed,
        noisy=noisy,
    )
    for _ in range(options.evaluations // options.batch):
        for asked in optimizer.ask(options.batch):
            values = function(np.array(asked.x["x"]), centre) + rng.normal(0, options.noise, len(names))
            optimizer.tell(asked, dict(zip(names, values.tolist(), strict=True)))
    front = optimizer.front
    true = np.array([function(x, centre) for x in np.transpose([front[f"x[{i}]"] for i in range(SIZE)])])
    reported = np.transpose([front[name] for name in names])
    deviations = np.transpose([front[f"{name}_std"] for name in names]) if noisy else math.nan
    shares = [hypervolume(points, np.full(len(names), 1.1)) / best for points in (true, reported)]
    errors = reported - true
    return *shares, errors.mean(axis=0) / options.noise, np.mean(np.abs(errors) < 2 * deviations)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=list(PROBLEMS))
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--evaluations", type=int, default=400)
    parser.add_argument("--noise", type=float, default=0.1)
    parser.add_argument("--batch", type=int, default=1, help="designs asked for at once")
    parser.add_argument("--only-noisy", action="store_true", help="skip the runs without the key")
    options = parser.parse_args()
    print(
        "| Problem | `noisy` | True share | Reported share | Bias in σ | Within 2 std |\n" + "|---" * 6 + "|"
    )
    for name in options.problems:
        for noisy in (False, True)[options.only_noisy :]:
            trials = [trial(name, seed, noisy, options) for seed in range(1001, 1001 + options.seeds)]
            true, reported, biases, covered = map(np.array, zip(*trials, strict=True))
            share = f"{true.mean():.3f} ({true.min():.3f} to {true.max():.3f})"
            bias = f"{max(biases.mean(axis=0), key=abs):.2f} ({max(biases.ravel(), key=abs):.2f})"
            cells = [
                name,
                str(noisy).lower(),
                share,
                f"{reported.mean():.2f}",
                bias,
                f"{covered.mean():.0%}" * noisy,
            ]
            print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
