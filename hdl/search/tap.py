"""Keeps a copy of the samples that the first fit takes."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gaussfit.model.stages import Stages

from ..lowering.operators import combinational
from ..lowering.queue import DeepQueue
from ..lowering.records import assign, layout_of, pulse_signature, values_of
from .plan import SearchPlan

_UNCOUNTED = 4


class Tap(wiring.Component):
    """Queues each sample of `i` as the intake gives it, up to `max_samples` of a frame.

    `settings` is read at a frame's first sample. One may come only while it `has_room`.
    """

    def __init__(self, plan: SearchPlan, stages: Stages, samples: stream.Signature) -> None:
        self._plan, self._stages, self._depth = plan, stages, plan.queued_samples
        super().__init__(
            {
                "i": In(pulse_signature(samples.members["payload"].shape)),
                "settings": In(layout_of(stages.settings)),
                "has_room": Out(1),
                "o": Out(plan.samples),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.queue = queue = DeepQueue(self.o.payload.shape(), self._depth)
        wiring.connect(m, queue.o, wiring.flipped(self.o))
        m.d.sync += self.has_room.eq(queue.level < self._depth - _UNCOUNTED)

        given = Signal.like(self.i.payload, name="given", reset_less=True)
        settings = Signal.like(self.settings, reset_less=True)
        is_given, in_frame, overrun = Signal(), Signal(), Signal()
        m.d.sync += [given.eq(self.i.payload), is_given.eq(self.i.valid)]
        m.d.sync += settings.eq(Mux(in_frame, Cat(settings), Cat(self.settings)))
        with m.If(self.i.valid):
            m.d.sync += in_frame.eq(~self.i.payload.last)

        index = Signal(range(self._plan.max_samples))
        is_last = given.last | (index == self._plan.max_samples - 1)
        with m.If(is_given):
            m.d.sync += overrun.eq((overrun | is_last) & ~given.last)
            m.d.sync += index.eq(Mux(is_last | overrun, 0, index + 1))
        inputs = values_of(settings, self._stages.settings)
        inputs |= {"sample": given.sample, "masked": given.masked}
        sample = combinational(m, self._stages.intake, inputs)
        m.d.sync += assign(queue.i.payload, sample | {"last": is_last})
        m.d.sync += queue.i.valid.eq(is_given & ~overrun)
        return m
