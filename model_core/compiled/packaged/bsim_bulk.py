"""BSIM-BULK 106. The suffixes L, W and WL mark the terms that scale a parameter with the size."""

from model_core.compiled.packaged.knowledge import IB, IB_L, L3, LW, L, Packaged, T, W, terms

# fmt: off
_ADVICE = {
    **terms(
        "Threshold",
        ("VFB", -2.0, 0.5), ("NDEP", 1e21, 1e25), ("K2", -0.3, 0.3), ("PHIN", -0.2, 0.3),
        ("NDEPL1", -0.3, 1.0, L), ("NDEPLEXP1", 0.2, 2.5, L3), ("NDEPW", -0.3, 0.5, W),
        ("NDEPWL", -0.05, 0.05, LW), ("LVFB", -0.1, 0.1, L), ("WVFB", -0.1, 0.1, W),
        ("PVFB", -0.02, 0.02, LW), ("LK2", -0.05, 0.05, L), ("WK2", -0.05, 0.05, W),
    ),
    **terms(
        "Subthreshold",
        ("NFACTOR", 0.0, 0.02), ("CIT", 0.0, 0.01), ("ETA0", 0.0, 0.5), ("ETAB", -0.2, 0.0),
        ("CDSCD", 0.0, 3e-3), ("CDSCB", 0.0, 3e-3), ("DSUB", 0.3, 3.0, L), ("LCIT", -5e-4, 1e-3, L),
        ("WCIT", -5e-4, 5e-4, W),
    ),
    **terms(
        "Gain",
        ("U0", 1e-3, 0.12), ("UA", 0.0, 5.0), ("EU", 0.5, 4.0), ("UD", 0.0, 5.0), ("UC", -1.0, 1.0),
        ("UCS", 1.0, 2.0), ("ETAMOB", 0.2, 3.0), ("U0L", -0.3, 0.3, L), ("U0LEXP", 0.2, 2.0, L3),
        ("WU0", -0.01, 0.01, W), ("PU0", -1e-3, 1e-3, LW), ("UAL", -0.2, 0.5, L), ("UAW", -0.2, 0.5, W),
        ("UDL", -0.2, 1.0, L), ("LINT", -2e-8, 4e-8, L), ("WINT", -4e-8, 4e-8, W),
    ),
    **terms(
        "Resistance",
        ("RDSW", 0.0, 4000.0), ("PRWG", 0.0, 3.0), ("PRWB", -0.5, 0.5), ("WR", 0.5, 1.5, W),
    ),
    **terms(
        "Saturation",
        ("VSAT", 2e4, 4e5), ("DELTA", 0.02, 0.5), ("PSAT", 0.3, 3.0), ("PTWG", -0.5, 5.0),
        ("PSATB", -1.0, 1.0), ("VSATL", -0.2, 1.0, L), ("VSATLEXP", 0.2, 2.0, L3), ("VSATW", -0.2, 0.5, W),
        ("VSATWL", -0.03, 0.03, LW), ("DELTAL", -0.2, 0.5, L), ("PTWGL", -0.2, 1.0, L),
    ),
    **terms(
        "Output conductance",
        ("PCLM", 1e-4, 5.0), ("PDIBLC", 0.0, 0.1), ("PCLMG", -1.0, 3.0), ("PVAG", -1.0, 5.0),
        ("PCLML", -0.2, 2.0, L), ("PDIBLCL", -0.2, 2.0, L),
    ),
    **terms(
        "Temperature",
        ("KT1", -0.6, 0.3, T), ("KT2", -0.1, 0.1, T), ("UTE", -3.0, 0.0, T), ("UA1", -5e-3, 1e-2, T),
        ("UD1", -3.0, 3.0, T), ("AT", -1.0, 2.0, T), ("PRT", -2.0, 2.0, T), ("UTEL", -0.2, 0.2, T),
        ("TNFACTOR", -2.0, 2.0, T),
    ),
    **terms(
        "Substrate current",
        ("ALPHA0", 1e-4, 1e2, IB), ("BETA0", 3.0, 60.0, IB), ("ALPHA0L", -0.1, 2.0, IB_L),
    ),
}
# By default these effects are off or all but off, where a descent would not find them.
_STARTS = {
    "CIT": 1e-3, "UA": 0.3, "UD": 0.05, "RDSW": 200.0, "PCLM": 0.05, "ETA0": 0.01, "ETAB": -0.002,
    "ALPHA0": 0.5, "BETA0": 15.0,
}
# fmt: on

BSIM_BULK = Packaged(
    file="bsimbulk106.osdi",
    module="bsimbulk",
    summary="BSIM-BULK 106, the charge-based successor of BSIM4.",
    threshold="VFB",
    gain="U0",
    oxide="TOXE",
    doping="NDEP",
    advice=_ADVICE,
    starts=_STARTS,
    first=(
        "VFB",
        "NDEP",
        "LVFB",
        "WVFB",
        "CIT",
        "ETA0",
        "U0",
        "UA",
        "U0L",
        "WU0",
        "RDSW",
        "VSAT",
        "KT1",
        "UTE",
    ),
)
