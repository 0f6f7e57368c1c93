"""PSP and BSIM-BULK on measured devices, and where a fit's time goes: `python -m tests.benchmarks.compiled`.

The time inside the model is that of the processes in which it runs, which also solve its inner nodes.
"""

import time

import numpy as np
import psutil

from model_core import fit, read_card, read_devices
from model_core.assessment.measures import measure_errors
from tests.support.measured import SHARED, device_files
from tests.support.processes import NMOS_LV


def model_seconds():
    return sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children(recursive=True))


def timed_fit(label, devices, model, **request):
    inside, outside = model_seconds(), time.process_time()
    result = fit(devices, model, **request)
    inside, outside = model_seconds() - inside, time.process_time() - outside
    fitted = sum(parameter.status == "fitted" for parameter in result.parameters.values())
    print(
        f"{label}: {median_on_error(result.card, devices)} with {fitted} parameters, "
        f"in {result.seconds:.1f} s, {inside / (inside + outside):.0%} of the CPU time inside the model",
        flush=True,
    )
    return result


def median_on_error(card, devices):
    return f"{np.median([measure_errors(card, device).on_error for device in devices]):.2%}"


def main():
    foundry = read_card(SHARED / "data" / "cards" / "ihp_nmos_lv_psp103.lib")
    devices, unseen = (read_devices(NMOS_LV.files(left_out)) for left_out in (False, True))
    print(
        "The foundry's card, and on the sizes left out:",
        *(median_on_error(foundry, d) for d in (devices, unseen)),
    )
    result = timed_fit("psp from that card", devices, "psp", start_card=foundry)
    print(f"  on the sizes left out: {median_on_error(result.card, unseen)}")
    for model in ("psp", "bsim-bulk"):
        for device in (("ihp_nmos_lv", 10, 0.13), ("ihp_pmos_hv", 10, 10), ("sky130_nmos_1v8", 7, 0.15)):
            timed_fit(f"{model} from its defaults, {device}", read_devices(device_files(*device)), model)


if __name__ == "__main__":
    main()
