def simulate(x, job):
    if x["pulses"] == 4:
        raise ValueError("misfire")
    noise = job.seed % 10 / 100
    nox = x["spark"] ** 2 * (1 - x["egr"]) + noise
    return {"nox": nox, "torque": x["spark"] + x["order"][0], "peak": 150 + 2 * x["spark"], "note": x["fuel"]}
