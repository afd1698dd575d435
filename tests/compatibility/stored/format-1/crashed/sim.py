import os
import time


def simulate(x, job):
    if job.id % 5 == 0:
        raise ValueError("no convergence")
    if job.id == 12 or job.id >= int(os.environ.get("HANG_FROM", 10**9)):
        time.sleep(60)
    cost = x["width"] * (2 if x["alloy"] == "Ti" else 1)
    return {"cost": cost, "life": x["width"] * x["ribs"], "mass": x["ribs"], "curve": [1, 2.5], "note": "=é"}
