"""Seeded random BSIM4 cards, layouts and biases."""

import numpy as np

CHANNEL = {
    "TOXE": (1.8e-9, 1.2e-8), "TOXM": (3e-9, 6e-9), "DTOX": (0, 5e-10), "NDEP": (8e16, 2e18),
    "XJ": (3e-8, 2e-7), "NGATE": (2e19, 5e20), "NSD": (3e19, 3e20), "PHIN": (-0.05, 0.1), "VFB": (-1.1, -0.6),
    "EPSROX": (3.9, 5), "K3": (-5, 20), "K3B": (-2, 2), "W0": (5e-7, 5e-6), "LPE0": (0, 2e-7),
    "LPEB": (-3e-8, 1e-7), "DVT0": (0, 3), "DVT1": (0.4, 1), "DVT2": (-0.1, 0.05), "DVT0W": (0, 1),
    "DVT1W": (4e6, 1e7), "DVT2W": (-0.1, 0.05), "DVTP0": (0, 1e-6), "DVTP1": (0, 2), "ETA0": (0.03, 0.15),
    "ETAB": (-0.1, 0.02), "DSUB": (0.4, 1), "U0": (80, 600), "UP": (0, 0.5), "LP": (5e-8, 1e-6),
    "UB": (1e-19, 3e-18), "VSAT": (7e4, 2e5), "A0": (0.2, 2), "AGS": (0, 0.6), "KETA": (-0.08, 0.05),
    "B0": (0, 3e-7), "B1": (0, 1e-6), "A1": (-0.05, 0.05), "A2": (0.4, 0.99), "DELTA": (0.003, 0.05),
    "RDSW": (50, 1500), "PRWG": (0, 2), "PRWB": (-0.2, 0.2), "WR": (0.8, 1.1), "RSH": (1, 100),
    "VOFF": (-0.2, -0.03), "VOFFL": (-1e-8, 1e-8), "MINV": (-1, 2), "NFACTOR": (0.5, 2.5), "CIT": (0, 1e-3),
    "CDSC": (0, 2e-3), "CDSCD": (0, 1e-3), "CDSCB": (-1e-4, 1e-4), "PCLM": (0.1, 3), "PDIBLC1": (0, 1),
    "PDIBLC2": (1e-4, 0.02), "PDIBLCB": (-0.1, 0.1), "DROUT": (0.4, 1), "PVAG": (0, 2), "PSCBE1": (2e8, 1e9),
    "PSCBE2": (1e-7, 3e-5), "FPROUT": (0, 500), "PDITS": (0, 0.5), "PDITSD": (0, 1), "PDITSL": (0, 3e6),
    "ALPHA0": (0, 1e-6), "ALPHA1": (0, 2), "BETA0": (12, 30), "LINT": (0, 2e-8), "WINT": (0, 4e-8),
    "DWG": (-1e-8, 1e-8), "DWB": (-1e-8, 1e-8), "KT1": (-0.4, -0.1), "KT1L": (-1e-8, 1e-8),
    "KT2": (-0.05, 0.05), "UTE": (-2, -1), "TVOFF": (-2e-3, 2e-3), "LL": (-1e-15, 1e-15),
    "LW": (-1e-15, 1e-15), "WL": (-1e-15, 1e-15), "WW": (-1e-15, 1e-15), "LWL": (-1e-22, 1e-22),
    "WWL": (-1e-22, 1e-22), "WLC": (-1e-15, 1e-15), "LLN": (0.9, 1), "WWN": (0.9, 1), "XL": (-2e-8, 2e-8),
    "XW": (-2e-8, 2e-8), "DWJ": (0, 3e-8), "DWC": (0, 3e-8), "RDW": (50, 500), "RSW": (50, 500),
    "KU0": (-3e-8, 3e-8), "KVSAT": (0, 0.5), "KVTH0": (-1e-8, 1e-8), "TKU0": (0, 0.5), "WKVTH0": (0, 2e-7),
    "LKU0": (0, 1e-7), "STK2": (0, 2e-9), "STETA0": (0, 2e-9), "SAREF": (1e-6, 3e-6), "LODK2": (0.5, 1.5),
}  # fmt: skip
LEAKAGE = {
    "AGIDL": (1e-10, 1e-8), "BGIDL": (3e8, 2e9), "CGIDL": (0.1, 1), "EGIDL": (0.1, 0.8),
    "AIGC": (0.009, 0.014), "BIGC": (5e-4, 2e-3), "CIGC": (0.01, 0.08), "NIGC": (1, 3), "PIGCD": (0.5, 3),
    "AIGSD": (0.009, 0.014), "BIGSD": (5e-4, 2e-3), "CIGSD": (0.01, 0.08), "DLCIG": (2e-9, 2e-8),
    "POXEDGE": (0.9, 1.1), "NTOX": (0.5, 2), "TOXREF": (2e-9, 4e-9), "VFBSDOFF": (-0.1, 0.1),
    "TVFBSDOFF": (0, 2e-3), "AIGBACC": (0.009, 0.014), "NIGBACC": (1, 3), "AIGBINV": (0.008, 0.012),
    "EIGBINV": (0.8, 1.2), "NIGBINV": (2, 4),
    "JSS": (1e-6, 1e-3), "JSWS": (1e-12, 1e-9), "JSWGS": (1e-12, 1e-9), "JSD": (1e-6, 1e-3), "NJS": (1, 1.4),
    "NJD": (1, 1.4), "XTIS": (1, 4), "IJTHSFWD": (1e-7, 1e-4), "IJTHSREV": (1e-6, 1e-4), "BVS": (3, 6),
    "XJBVS": (0.5, 2), "JTSS": (0, 1e-2), "JTSSWS": (0, 1e-8), "JTSSWGD": (0, 1e-8), "NJTS": (10, 40),
    "NJTSSWG": (10, 40), "VTSS": (3, 10), "XTSS": (0, 0.2), "TNJTS": (0, 0.5), "DMCG": (1e-7, 3e-7),
    "DMCI": (1e-7, 3e-7), "DMDG": (1e-7, 3e-7), "RBPB": (10, 500), "RBPD": (10, 500),
    "RBSB": (10, 500),
}  # fmt: skip
SMALL_SIGNAL = {
    "CGSO": (0, 4e-10), "CGDO": (0, 4e-10), "CGBO": (0, 1e-10), "CGSL": (0, 1e-10), "CGDL": (0, 1e-10),
    "CKAPPAS": (0.1, 2), "CKAPPAD": (0.1, 2), "CF": (0, 1e-10), "DLC": (1.5e-8, 3e-8), "NOFF": (0.7, 3.5),
    "VOFFCV": (-0.2, 0.1), "ACDE": (0.4, 1.5), "MOIN": (6, 24), "CLC": (0, 1e-7), "CLE": (0.4, 1),
    "CJS": (5e-4, 2e-3), "CJD": (5e-4, 2e-3), "MJS": (0.2, 0.6), "PBS": (0.6, 1), "CJSWS": (2e-11, 3e-10),
    "MJSWD": (0.1, 0.5), "PBSWS": (0.5, 1), "CJSWGS": (2e-11, 3e-10), "MJSWGS": (0.2, 0.8), "TCJ": (0, 1e-3),
    "TCJSW": (0, 1e-3), "TCJSWG": (0, 1e-3), "TPB": (0, 2e-3), "TPBSWG": (0, 2e-3),
    "KF": (1e-29, 1e-27), "AF": (0.8, 2), "EF": (0.8, 1.2), "NOIA": (1e40, 3e42), "NOIB": (0, 3e26),
    "NOIC": (0, 1e10), "EM": (1e7, 1e8), "LINTNOI": (-1e-7, 1e-8), "NTNOI": (1, 2), "RNOIA": (0.5, 1),
    "RNOIB": (0.2, 0.5), "TNOIA": (0, 2e7), "TNOIB": (0, 1e7),
}  # fmt: skip
# By the version that brought them.
LATER = {
    4.6: {
        "ADOS": (0.5, 1.5), "BDOS": (0.7, 1.3), "AGISL": (1e-10, 1e-8), "EGISL": (0.1, 0.8),
        "AIGD": (0.009, 0.014), "DLCIGD": (2e-9, 2e-8), "JTWEFF": (0, 1e-6), "NJTSSWGD": (10, 40),
        "UCS": (1, 2), "UCSTE": (-0.5, 0.5), "MINVCV": (-1, 1), "VOFFCVL": (-1e-8, 1e-8),
    },
    4.7: {
        "DVTP2": (0, 1e-5), "DVTP3": (0.1, 0.4), "DVTP4": (0, 3), "DVTP5": (0, 0.03), "TNFACTOR": (0, 0.5),
        "TETA0": (0, 0.02), "TVOFFCV": (0, 2e-3), "RGIDL": (0.5, 1), "KGIDL": (0, 2), "FGIDL": (0.1, 1),
    },
}  # fmt: skip
SCALED = (
    "VTH0", "K1", "U0", "UB", "VSAT", "A0", "AGS", "VOFF", "NFACTOR", "PCLM", "RDSW", "KT1", "UTE", "NDEP",
    "XJ", "LPE0", "AGIDL", "AIGC", "NOFF", "CF", "ACDE",
)  # fmt: skip


def random_values(rng, sign, ngspice_version):
    """The parameters of a card that ngspice takes without a warning, in every mode that fetfit follows."""
    version = float(rng.choice([4.5, 4.6, 4.7, 4.8, 4.8, 4.8]))
    mobility = int(rng.integers({4.5: 3, 4.6: 4, 4.7: 4, 4.8: 7}[version]))
    heat = int(rng.choice([0, 0, 1, 2] if version == 4.5 else [0, 0, 1, 2, 3]))
    ranges = CHANNEL | LEAKAGE | SMALL_SIGNAL
    for since, later in LATER.items():
        if version >= since:
            ranges |= later
    values = {name: rng.uniform(*limits) for name, limits in ranges.items() if rng.random() < 0.7}
    values |= {
        "U0": rng.uniform(80, 600),
        "VTH0": sign * rng.uniform(0.25, 0.7),
        "K1": rng.uniform(0.2, 0.8),
        "K2": rng.uniform(-0.04, 0.08),
    }
    values |= _mobility(rng, mobility) | _temperature(rng, heat, mobility)
    if rng.random() < 0.2:
        values |= {"VTL": rng.uniform(1e5, 3e5), "XN": rng.uniform(3, 6), "LC": rng.uniform(0, 1e-8)}
    if rng.random() < 0.2:
        values["LAMBDA"] = rng.uniform(0, 9e-10)
    if {"DMCG", "DMDG"} <= set(values):
        values["DMCGT"] = rng.uniform(0, 5e-8)
    in_metres = rng.random() < 0.3
    for name in SCALED:
        for letter, metres in (("L", 1e-6), ("W", 1e-6), ("P", 1e-13)):
            if name in values and rng.random() < 0.25:
                microns = metres * 1e6 ** (2 if letter == "P" else 1)
                values[letter + name] = (
                    values[name] * rng.uniform(-0.01, 0.01) * (metres if in_metres else microns)
                )
    modes = {
        "RDSMOD": (0, 0, 1), "RBODYMOD": (0, 0, 1), "IGCMOD": (0, 1, 2), "IGBMOD": (0, 1),
        "DIOMOD": (0, 1, 2), "PERMOD": (0, 1), "GEOMOD": range(9), "FNOIMOD": (0, 1), "TNOIMOD": (0, 1),
        "XPART": (0, 0.5, 1),
    }  # fmt: skip
    if version == 4.8:
        # There ngspice warns that mode 1 may go.
        modes["TNOIMOD"] = (0,)
    if version >= 4.6:
        modes["CVCHARGEMOD"] = (0, 0, 1)
    if version >= 4.7:
        modes["GIDLMOD"] = (0, 1)
    values |= {name: float(rng.choice(choices)) for name, choices in modes.items()}
    for side in "SD":
        if f"CG{side}L" in values:
            values.setdefault(f"CG{side}O", 2e-10)
    if "AIGSD" in values:
        values.pop("AIGD", None)
    if values["RDSMOD"] or values["TNOIMOD"]:
        values.setdefault("RSH", 5.0)
    chosen = {"VERSION": version, "MOBMOD": mobility, "TEMPMOD": heat, "BINUNIT": 2 if in_metres else 1}
    if version == 4.8 and ngspice_version >= 46:
        chosen["VERSION"] = 4.83
    return values | chosen | {"TNOM": rng.uniform(10, 60)}


def _mobility(rng, mode):
    if mode == 3:
        return {"UA": rng.uniform(0.2, 1), "UC": rng.uniform(-0.05, 0), "UD": rng.uniform(0, 2)}
    if mode in (2, 6):
        values = {"UA": rng.uniform(2e-16, 2e-15), "UC": rng.uniform(-1e-16, 0), "EU": rng.uniform(1.5, 1.7)}
    else:
        values = {
            "UA": rng.uniform(0, 2e-9),
            "UC": rng.uniform(-0.05, 0.02) * (1 if mode in (1, 5) else 1e-9),
        }
    if rng.random() < 0.5:
        values["UD"] = rng.uniform(0, 1e17)
    return values


def _temperature(rng, mode, mobility):
    if mode == 0:
        slopes = {"AT": rng.uniform(0, 4e4), "PRT": rng.uniform(0, 50), "UB1": rng.uniform(-1e-18, 0)}
        if mobility == 5:
            slopes["UC1"] = rng.uniform(-0.06, 0)
        if mobility in (2, 3, 6):
            slopes |= {"UA1": rng.uniform(0, 1e-16), "UC1": 0.0}
        return slopes | {name: rng.uniform(20, 100) for name in ("RDSWMIN", "RDWMIN", "RSWMIN")}
    reach = 1.0 if mode == 3 else 3e-3
    slopes = {name: rng.uniform(-reach, reach) for name in ("UA1", "UB1", "UC1", "UD1")}
    return slopes | {"AT": rng.uniform(0, 2e-3), "PRT": rng.uniform(0, 3e-3), "RDSWMIN": rng.uniform(0, 100)}


def card_text(values, sign, name="dut"):
    lines = [f"+ {key}={value:.12g}" for key, value in values.items()]
    return "\n".join([f".model {name} {'nmos' if sign > 0 else 'pmos'} level=54", *lines])


def random_layout(rng, values):
    """What an instance states beside W, L and M. ngspice warns if a lead that it needs has no squares."""
    layout = {"NF": float(rng.choice([1, 1, 2, 3, 4]))}
    if values["RDSMOD"] or values["TNOIMOD"] or rng.random() < 0.3:
        layout |= {"NRD": rng.uniform(0.1, 2), "NRS": rng.uniform(0.1, 2)}
    if rng.random() < 0.5:
        layout |= {name: rng.uniform(1e-12, 1e-11) for name in ("AD", "AS")}
        layout |= {name: rng.uniform(3e-5, 5e-5) for name in ("PD", "PS")}
    if rng.random() < 0.4:
        layout |= {name: rng.uniform(2e-7, 2e-6) for name in ("SA", "SB", "SD")}
    if rng.random() < 0.2:
        layout["DELVTO"] = rng.uniform(-0.05, 0.05)
    return layout


def random_biases(rng, sign, count):
    """Vgs, Vds and Vbs: mostly the usual quadrant, and some with the drain reversed or a junction forward."""
    vgs, vds, vbs = rng.uniform(-1, 2, count), rng.uniform(0, 2, count), rng.uniform(-2, 0.2, count)
    vds[::5] = rng.uniform(-0.6, 0, len(vds[::5]))
    vds[1::7] = rng.uniform(0, 0.1, len(vds[1::7]))
    vbs[2::9] = rng.uniform(0.2, 0.6, len(vbs[2::9]))
    return sign * np.array([vgs, vds, vbs])
