"""BSIM4.5 to 4.8: the equations of the Berkeley manual, as ngspice evaluates them. See docs/bsim4.md."""

from model_core.modelling.model import Model
from model_core.models.bsim3.binning import Bsim3Binning
from model_core.models.bsim4 import extraction
from model_core.models.bsim4.card_reading import Bsim4Reader
from model_core.models.bsim4.card_writing import Bsim4Writer
from model_core.models.bsim4.checks import check_device, penalty
from model_core.models.bsim4.circuit import PinSolution
from model_core.models.bsim4.optional_parameters import OPTIONAL
from model_core.models.bsim4.parameters import PARAMETERS
from model_core.models.bsim4.small_signal import Bsim4Charges, Bsim4Noise

MODEL = Model(
    name="bsim4",
    summary="BSIM4.8: the industry's model for a whole process, with pocket implants and leakage.",
    parameters=PARAMETERS,
    optional=OPTIONAL,
    solver=PinSolution,
    slow=True,
    has_subthreshold=lambda _: True,
    ionises=True,
    charges=Bsim4Charges(),
    noise=Bsim4Noise(),
    start=extraction.start,
    recipe=extraction.RECIPE,
    penalty=penalty,
    check_device=check_device,
    # Its size terms are BSIM3's, and so are the names of the parameters that a bin refits.
    binning=Bsim3Binning(),
    reader=Bsim4Reader(),
    writer=Bsim4Writer(),
)
