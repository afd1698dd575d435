"""How well `predict` does on the Bosch engine measurements, with every fourth row held out."""

import argparse
import warnings

import numpy as np
import pandas

import steadyfront

INPUTS = ["engine_speed", "engine_load", "intake_valve_opening", "air_fuel_ratio"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workbook", help="engine1_normalized.xlsx")
    data = pandas.read_excel(parser.parse_args().workbook, index_col=0).dropna()
    is_held = np.arange(len(data)) % 4 == 0
    outputs = [name for name in data if name not in INPUTS]
    optimizer = steadyfront.Optimizer(
        variables={name: {"low": -3, "high": 3} for name in INPUTS}, objectives={"NOx": "minimize"}
    )
    for row in data[~is_held].to_dict("records"):
        optimizer.tell({name: row[name] for name in INPUTS}, {name: row[name] for name in outputs})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        predicted = optimizer.predict(data[is_held])
    print("| Output | Held-out R² | Errors within 2 std |\n|---|---|---|")
    for name in outputs:
        measured = data[name][is_held].to_numpy()
        errors = measured - predicted[name]
        within = np.mean(np.abs(errors) < 2 * np.array(predicted[f"{name}_std"]))
        print(f"| `{name}` | {1 - np.mean(errors**2) / measured.var():.3f} | {within:.1%} |")


if __name__ == "__main__":
    main()
