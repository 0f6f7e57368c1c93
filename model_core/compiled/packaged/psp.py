"""PSP 103 with its rules for sizes (SWGEO = 1). The suffixes O, L, W and LW mark a quantity's terms."""

from model_core.compiled.packaged.knowledge import IB, IB_L, L3, LW, L, Packaged, T, W, terms

# fmt: off
_ADVICE = {
    **terms(
        "Threshold",
        ("VFBO", -2.0, 0.5), ("NSUBO", 1e21, 1e25), ("DPHIBO", -0.6, 0.6), ("GFACNUDO", 0.1, 2.0),
        ("VSBNUDO", 0.0, 1.0), ("DVSBNUDO", 0.1, 3.0), ("NPO", 1e25, 1e27), ("VFBL", -0.2, 0.2, L),
        ("VFBW", -0.2, 0.2, W), ("VFBLW", -0.03, 0.03, LW), ("DPHIBL", -0.5, 0.5, L),
        ("DPHIBLEXP", 0.02, 2.5, L3), ("DPHIBW", -0.2, 0.2, W), ("DPHIBLW", -0.03, 0.03, LW),
        ("NPCK", 1e21, 1e25, L), ("LPCK", 1e-8, 1e-6, L3), ("NPCKW", -3.0, 3.0, LW), ("NSUBW", -1.0, 10.0, W),
        ("FOL1", -0.3, 0.3, L), ("FOL2", -0.03, 0.03, L3),
    ),
    **terms(
        "Subthreshold",
        ("CTO", 0.0, 1.0), ("CFL", 1e-9, 1.0), ("CFBO", 0.0, 2.0), ("CFLEXP", 0.5, 5.0, L),
        ("CFW", -0.3, 1.0, W), ("CTL", -0.1, 0.2, L), ("CTLEXP", 0.2, 3.0, L3), ("CTW", -0.3, 1.0, W),
        ("CTLW", -0.05, 0.05, LW), ("PSCEL", 0.0, 0.05), ("PSCEBO", 0.0, 1.0), ("PSCEDO", 0.0, 1.0),
        ("CFDO", 0.0, 5.0),
    ),
    **terms(
        "Gain",
        ("UO", 1e-3, 0.12), ("MUEO", 0.0, 4.0), ("THEMUO", 0.3, 4.0), ("CSO", 0.0, 4.0), ("XCORO", 0.0, 0.5),
        ("FETAO", 0.0, 3.0), ("FBET1", -1.0, 20.0, L), ("LP1", 1e-9, 1e-6, L3), ("FBET2", -4.0, 4.0, L3),
        ("LP2", 1e-9, 1e-6, L3), ("FBET1W", -0.5, 1.0, LW), ("LP1W", -0.5, 1.0, LW), ("BETW1", -0.5, 0.5, W),
        ("BETW2", -0.2, 0.2, W), ("MUEW", -0.2, 0.3, W), ("CSL", -0.3, 0.5, L), ("CSW", -0.3, 0.5, W),
        ("CSLW", -0.03, 0.03, LW), ("XCORL", -0.2, 0.5, L), ("XCORW", -0.2, 0.5, W), ("LAP", -2e-8, 5e-8, L),
        ("WOT", -4e-8, 4e-8, W),
    ),
    **terms(
        "Resistance",
        ("RSW1", 0.0, 3000.0), ("RSGO", -0.5, 2.0), ("RSBO", -0.5, 1.0), ("RSW2", -0.15, 0.3, W),
    ),
    **terms(
        "Saturation",
        ("THESATO", 0.0, 8.0), ("THESATGO", -0.5, 2.0), ("THESATBO", -0.5, 1.0), ("AXO", 2.0, 50.0),
        ("THESATL", 0.0, 2.0, L), ("THESATLEXP", 0.3, 2.0, L3), ("THESATW", -0.2, 0.5, W),
        ("THESATLW", -0.03, 0.03, LW), ("AXL", 0.0, 3.0, L),
    ),
    **terms(
        "Output conductance",
        ("ALPL", 1e-5, 1.0), ("ALP1L1", 0.0, 2.0), ("ALP2L1", 0.0, 8.0), ("VPO", 0.005, 3.0),
        ("ALPLEXP", 0.1, 2.0, L), ("ALPW", -0.2, 2.0, W), ("ALP1LEXP", 0.1, 1.5, L), ("ALP1L2", 0.0, 1.0, L3),
        ("ALP1W", -0.2, 1.0, W), ("ALP2LEXP", 0.1, 1.5, L), ("ALP2L2", 0.0, 1.0, L3), ("ALP2W", -0.2, 1.0, W),
    ),
    **terms(
        "Temperature",
        ("STVFBO", -1e-3, 2e-3, T), ("STBETO", 0.0, 4.0, T), ("STMUEO", -2.0, 3.0, T),
        ("STTHEMUO", -2.0, 3.0, T), ("STCSO", -2.0, 5.0, T), ("STRSO", -2.0, 2.0, T),
        ("STTHESATO", -1.0, 4.0, T), ("STVFBL", -1e-4, 1e-4, T), ("STVFBW", -1e-4, 1e-4, T),
        ("STBETL", -0.2, 0.2, T), ("STBETW", -0.1, 0.1, T), ("STTHESATL", -0.3, 0.3, T),
        ("STTHESATW", -0.3, 0.3, T),
    ),
    **terms(
        "Substrate current",
        ("A1O", 1e-3, 1e3, IB), ("A2O", 3.0, 60.0, IB), ("A3O", 0.0, 2.0, IB), ("A4O", 0.0, 0.5, IB),
        ("A1L", -0.1, 1.0, IB_L), ("A3L", -0.1, 0.3, IB_L),
    ),
}
_STARTS = {
    # By default these effects are off or all but off, where a descent would not find them.
    "CFL": 3e-4, "CTO": 0.1, "ALPL": 0.01, "THESATO": 0.1, "CSO": 0.1, "AXO": 10.0, "VPO": 0.2,
    "AXL": 0.2, "SWNUD": 1.0, "SWIMPACT": 1.0, "A1O": 5.0, "A2O": 15.0,
    # The default pockets would outweigh the doping of a short channel.
    "NPCK": 1e22, "LPCK": 3e-8,
    # Junctions with their capacitance, but without the default tunnelling and breakdown, which suit 1 V.
    "SWJUNCAP": 3.0,
    **{f"{name}{part}": 0.0 for name in ("CSRH", "CTAT", "CBBT") for part in ("BOT", "STI", "GAT")},
    **{f"VBR{part}": 1e3 for part in ("BOT", "STI", "GAT")},
}
# fmt: on

PSP = Packaged(
    file="psp103v4.osdi",
    module="PSP103VA",
    summary="PSP 103.4, the surface-potential model of many foundries.",
    threshold="VFBO",
    gain="UO",
    oxide="TOXO",
    doping="NSUBO",
    advice=_ADVICE,
    starts=_STARTS,
    first=(
        "VFBO",
        "NSUBO",
        "VFBL",
        "VFBW",
        "CTO",
        "CFL",
        "UO",
        "MUEO",
        "FBET1",
        "BETW1",
        "RSW1",
        "THESATO",
        "THESATL",
        "STVFBO",
        "STBETO",
    ),
)
