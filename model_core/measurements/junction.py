"""What the capacitance and the current of a test diode have in common."""

from model_core.data.device import sign_of
from model_core.data.small_signal import Capacitance, Diode
from model_core.modelling.card import Card
from model_core.modelling.channel import Instance, Quantity
from model_core.units import ZERO_CELSIUS, format_si


def diode_instance(card: Card, width: Quantity, celsius: float) -> Instance:
    """Return the instance that stands for a diode, which has no gate. `width` is in metres."""
    kelvins = card.simulated_at(celsius) + ZERO_CELSIUS, card.tnom + ZERO_CELSIUS
    return Instance(width, 1.0, 1.0, *kelvins, sign_of(card.polarity))


def junction_label(curve: Capacitance | Diode) -> str:
    """Return its entry in a legend, such as "drain, 100 µm², 40 µm"."""
    return f"{curve.side}, {curve.area * 1e12:.6g} µm², {format_si(curve.perimeter, 'm')}"


def junction_details(curve: Capacitance | Diode) -> list[tuple[str, str]]:
    """Return its side, area and perimeter, each with a label."""
    return [
        ("Side", curve.side),
        ("Area", f"{curve.area * 1e12:g} µm²"),
        ("Perimeter", format_si(curve.perimeter, "m")),
    ]
