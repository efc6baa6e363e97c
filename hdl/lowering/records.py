"""A kernel's named values as stream payloads."""

from collections.abc import Mapping
from typing import Any

from amaranth import Const, Module, Shape, Value
from amaranth.hdl import ShapeLike
from amaranth.lib import data, stream

from gaussfit.model.interface.result import Layout
from gaussfit.model.language.fixed import Format
from gaussfit.model.language.tracing import Formats


def layout_of(formats: Formats) -> data.StructLayout:
    """A constant gets no field."""
    return data.StructLayout(
        {name: range(f.low, f.high + 1) for name, f in formats.items() if f.low != f.high}
    )


def shape_for(form: Format) -> Shape:
    return Shape.cast(range(form.low, form.high + 1))


def pulse_signature(shape: ShapeLike) -> stream.Signature:
    """A stream that cannot wait."""
    return stream.Signature(shape, always_ready=True)


def word_layout(layout: Layout) -> data.StructLayout:
    return data.StructLayout({f.name: Shape(8 * f.size, f.signed) for f in layout.fields})


def fields_of(payload: data.View) -> dict[str, Value]:
    return {name: payload[name] for name, _ in payload.shape()}


def values_of(payload: data.View, formats: Formats) -> dict[str, Value]:
    """Every value of a payload with `layout_of(formats)`, constants too."""
    return {name: Const(f.low) if f.low == f.high else payload[name] for name, f in formats.items()}


def assign(payload: data.View, values: Mapping[str, Value]) -> list[Any]:
    """Statements that give each of the payload's fields the value of its name."""
    return [payload[name].eq(values[name]) for name, _ in payload.shape()]


def hand_over(
    m: Module, source: stream.Interface, formats: Formats, sink: stream.Interface
) -> None:
    """Connects two streams of pulses by field names.

    The source has `formats`, and may have more fields.
    """
    m.d.comb += assign(sink.payload, values_of(source.payload, formats))
    m.d.comb += sink.valid.eq(source.valid)
