"""BSIM3v3.3: the equations of the Berkeley manual, as ngspice evaluates them."""

from model_core.modelling.model import Model
from model_core.models.bsim3 import extraction
from model_core.models.bsim3.binning import Bsim3Binning
from model_core.models.bsim3.card_reading import Bsim3Reader
from model_core.models.bsim3.card_writing import Bsim3Writer
from model_core.models.bsim3.checks import check_device, swing_deficit
from model_core.models.bsim3.current import channel
from model_core.models.bsim3.parameters import OPTIONAL, PARAMETERS
from model_core.models.bsim3.scaling import parasitics
from model_core.models.bsim3.small_signal import Bsim3Charges, Bsim3Noise

MODEL = Model(
    name="bsim3",
    summary="BSIM3v3.3: the industry's model for 0.1 µm and up, across sizes and temperatures.",
    parameters=PARAMETERS,
    optional=OPTIONAL,
    channel=channel,
    parasitics=parasitics,
    has_subthreshold=lambda _: True,
    ionises=True,
    charges=Bsim3Charges(),
    noise=Bsim3Noise(),
    start=extraction.start,
    recipe=extraction.RECIPE,
    penalty=swing_deficit,
    check_device=check_device,
    binning=Bsim3Binning(),
    reader=Bsim3Reader(),
    writer=Bsim3Writer(),
)
