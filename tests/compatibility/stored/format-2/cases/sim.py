def simulate(x):
    if x["timing"] < -9:
        raise RuntimeError("misfire")
    pressure = [x["load"], x["compression"] + x["timing"], 1][: 3 if x["timing"] < 6 else 1]
    return {"fuel": x["load"] * (10 - x["timing"]) / x["compression"], "pressure": pressure}
