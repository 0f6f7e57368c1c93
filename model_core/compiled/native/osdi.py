"""The records of the Open Source Device Interface, OSDI, as far as version 0.3 defines them.

Later versions only add to the end of a module's descriptor, and state its size.
"""

import ctypes
from ctypes import POINTER, Structure, c_bool, c_char_p, c_double, c_uint32, c_void_p

OLDEST_VERSION, NEWEST_VERSION = (0, 3), (0, 5)

ACCESS_READ, ACCESS_SET, ACCESS_INSTANCE = 0, 1, 4
# What an evaluation is asked for.
CURRENTS, CHARGES, CONDUCTANCES, CAPACITANCES, NOISE, OUTPUTS = 1, 2, 4, 8, 16, 32
DC_ANALYSIS, STATIC_ANALYSIS = 2048, 32768
# What it answers after $fatal, $finish or $stop.
GAVE_UP = 2 | 4 | 8
LOG_LEVEL_MASK, LOG_WARNING, LOG_UNFORMATTED = 7, 3, 16


class NodePair(Structure):
    """All bits set, or -1, stands for ground."""

    _fields_ = (("first", c_uint32), ("second", c_uint32))


class Node(Structure):
    _fields_ = (
        ("name", c_char_p),
        ("unit", c_char_p),
        ("residual_unit", c_char_p),
        ("offsets", c_uint32 * 4),
        ("is_flow", c_bool),
    )


class JacobianEntry(Structure):
    _fields_ = (("nodes", NodePair), ("reactive_pointer_offset", c_uint32), ("flags", c_uint32))


class Variable(Structure):
    """A parameter, or an output of the operating point."""

    _fields_ = (
        ("names", POINTER(c_char_p)),
        ("alias_count", c_uint32),
        ("description", c_char_p),
        ("unit", c_char_p),
        ("flags", c_uint32),
        ("array_length", c_uint32),
    )


def type_of(variable: Variable) -> str:
    return ("real", "integer", "string")[int(variable.flags) & 3]


def owner_of(variable: Variable) -> str:
    return ("model", "instance", "output")[int(variable.flags) >> 30]


class NoiseSource(Structure):
    _fields_ = (("name", c_char_p), ("nodes", NodePair))


class SimulatorParameters(Structure):
    """What $simparam reads. Each list of names ends in a null pointer."""

    _fields_ = (
        ("names", POINTER(c_char_p)),
        ("values", POINTER(c_double)),
        ("text_names", POINTER(c_char_p)),
        ("texts", POINTER(c_char_p)),
    )


class SimulatorState(Structure):
    _fields_ = (
        ("parameters", SimulatorParameters),
        ("time", c_double),
        ("unknowns", c_void_p),
        ("previous_states", c_void_p),
        ("next_states", c_void_p),
        ("flags", c_uint32),
    )


class SetupError(Structure):
    """The only error that OSDI defines is a parameter outside its range."""

    _fields_ = (("code", c_uint32), ("parameter", c_uint32))


class SetupResult(Structure):
    _fields_ = (("flags", c_uint32), ("error_count", c_uint32), ("errors", POINTER(SetupError)))


class Descriptor(Structure):
    """One module. The offsets are in bytes, within an instance's memory."""

    _fields_ = (
        ("name", c_char_p),
        ("node_count", c_uint32),
        ("pin_count", c_uint32),
        ("nodes", POINTER(Node)),
        ("jacobian_count", c_uint32),
        ("jacobian", POINTER(JacobianEntry)),
        ("collapsible_count", c_uint32),
        ("collapsible", POINTER(NodePair)),
        ("collapsed_offset", c_uint32),
        ("noise_sources", POINTER(NoiseSource)),
        ("noise_source_count", c_uint32),
        ("parameter_count", c_uint32),
        ("instance_parameter_count", c_uint32),
        ("output_count", c_uint32),
        ("variables", POINTER(Variable)),
        ("node_mapping_offset", c_uint32),
        ("resistive_pointers_offset", c_uint32),
        ("state_count", c_uint32),
        ("state_indices_offset", c_uint32),
        ("step_bound_offset", c_uint32),
        ("instance_size", c_uint32),
        ("model_size", c_uint32),
        ("access", c_void_p),
        ("setup_model", c_void_p),
        ("setup_instance", c_void_p),
        ("evaluate", c_void_p),
        ("load_noise", c_void_p),
        ("load_currents", c_void_p),
        ("load_charges", c_void_p),
        ("spice_loaders", c_void_p * 4),
        ("load_conductances", c_void_p),
        ("load_capacitances", c_void_p),
        ("load_transient_jacobian", c_void_p),
    )


Access = ctypes.CFUNCTYPE(c_void_p, c_void_p, c_void_p, c_uint32, c_uint32)
SetupModel = ctypes.CFUNCTYPE(None, c_void_p, c_void_p, c_void_p, c_void_p)
SetupInstance = ctypes.CFUNCTYPE(None, c_void_p, c_void_p, c_void_p, c_double, c_uint32, c_void_p, c_void_p)
Log = ctypes.CFUNCTYPE(None, c_void_p, c_void_p, c_uint32)
