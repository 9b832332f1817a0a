"""Times each client's whole call on the diesel at rest, every 8 ms. Started by ./clients."""

import json
import subprocess
import sys
import time
from collections.abc import Callable

import fmpy
import numpy as np
from fmpy.fmi2 import FMU2Slave

import fbrs

PERIOD = 0.008

url, steps, work = sys.argv[1:]
STEPS = int(steps)


def paced(call: Callable[[int], object]) -> list[float]:
    times = []
    for k in range(STEPS):
        time.sleep(PERIOD)
        started = time.perf_counter()
        call(k)
        times.append(1e6 * (time.perf_counter() - started))
    return times


model = fmpy.read_model_description(f"{work}/diesel.fmu")
ports = [variable for variable in model.modelVariables if variable.causality == "input"]
sample = np.array([float(port.start) for port in ports])

text = " ".join(map(str, sample)) + "\n"
played = subprocess.check_output([f"{work}/play", url, "diesel", "8000"], input=text * STEPS, text=True)
results = [("C", [float(line.split()[-1]) for line in played.splitlines()])]

folder = fmpy.extract(f"{work}/diesel.fmu", f"{work}/diesel")
slave = FMU2Slave(guid=model.guid, unzipDirectory=folder, modelIdentifier="fbrs")
slave.instantiate()
slave.setString([0], [url])
slave.enterInitializationMode()
slave.exitInitializationMode()
results.append(("FMU, in FMPy", paced(lambda k: slave.doStep(k * PERIOD, PERIOD))))
slave.freeInstance()

state, reference, disturbance = np.split(sample, [8, 10])
with fbrs.Loop("diesel", url) as loop:
    results.append(("Python", paced(lambda _: loop.step(state, reference, disturbance=disturbance))))
print(json.dumps(results))
