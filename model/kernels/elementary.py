"""Elementary functions, from tables."""

import math

import numpy as np

from gaussfit.tables import functions
from gaussfit.tables.table import Table

from ..config import Config
from ..language.fixed import Fixed, lookup, select
from ..language.floating import Float
from .formats import FINE_BITS, OPERAND_BITS


def reciprocal(value: Fixed | Float, fraction_bits: int, point: str) -> Float:
    """1/value, with its mantissa in [½, 1)."""
    if isinstance(value, Fixed):
        value = Float.of(value, fraction_bits + 2, point)
    inverse = lookup(functions.RECIPROCAL, value.mantissa).floor(fraction_bits, point)
    return Float(inverse, -value.exponent)


def _constant(value: float, fraction_bits: int) -> Fixed:
    return Fixed.of(value).round(fraction_bits, None)


def square_root(value: Float, fraction_bits: int, point: str) -> Float:
    """√value, for a mantissa in [1, 2)."""
    return _root(functions.SQUARE_ROOT, value, fraction_bits, point)


def inverse_root(value: Float, fraction_bits: int, point: str) -> Float:
    """1/√value, likewise."""
    root = _root(functions.FINE_INVERSE_ROOT, value, fraction_bits, point)
    return Float(root.mantissa, -root.exponent)


def _root(table: Table, value: Float, fraction_bits: int, point: str) -> Float:
    half = (value.exponent / 2).floor(0, None)
    root = lookup(table, value.mantissa).floor(fraction_bits, point)
    of_two = _constant(float(table.function(np.array(2.0))), fraction_bits)
    factor = select(2 * half < value.exponent, of_two, 1)
    return Float((root * factor).floor(fraction_bits, point), half)


def logarithm(value: Fixed) -> Fixed:
    """ln value."""
    parts = Float.of(value, FINE_BITS, "logarithm")
    fraction = lookup(functions.LOGARITHM, parts.mantissa).floor(FINE_BITS, "logarithm")
    # This many bits of ln 2 fit one multiplier, and happen to be good for 19.
    return fraction + parts.exponent * _constant(math.log(2), OPERAND_BITS)


def exponential(value: Fixed) -> Float:
    power = (value * _constant(1 / math.log(2), FINE_BITS)).floor(FINE_BITS, "exponential")
    whole = power.floor(0, None)
    mantissa = lookup(functions.POWER_OF_TWO, (power - whole).clamp(0, 1))
    return Float(mantissa.floor(FINE_BITS, "exponential"), whole)


def gaussian(config: Config, u: Fixed) -> Fixed:
    """exp(−u²/2), just short of 1 at the top so that it needs no integer bit."""
    bits = config.curve_bits - 1
    table = functions.gaussian(config.table_bits, bits + 3)
    return lookup(table, abs(u).clamp(0, 8)).round(bits, "g").clamp(0, 1)
