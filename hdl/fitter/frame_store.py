"""Memory for the frames in flight."""

from amaranth import Cat, Module, Mux, Value
from amaranth.build import Platform
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..lowering.records import pulse_signature
from ..lowering.storage import delayed, scratch_memory

READ_LATENCY = 4
_MOST_MULTIPLEXED_ROWS = 8192


def write_signature(item: data.StructLayout, depth: int, lanes: int) -> wiring.Signature:
    beat = {"address": range(depth // lanes), "items": data.ArrayLayout(item, lanes)}
    return pulse_signature(data.StructLayout(beat))


def read_signature(item: data.StructLayout, depth: int, lanes: int) -> wiring.Signature:
    """As the reader sees it."""
    items = data.ArrayLayout(item, lanes)
    return wiring.Signature({"address": Out(range(depth // lanes)), "items": In(items)})


class FrameStore(wiring.Component):
    """Holds `depth` items. It is written in beats, and read in rows of one or more beats.

    A write also sets the flag `left_out` in the rest of its row, so a frame's last row is padded.
    A row can be asked for on the clock after it was written, and comes `READ_LATENCY` clocks later.
    """

    def __init__(self, item: data.StructLayout, depth: int, beat: int, row: int) -> None:
        self._banks, self._rows = row // beat, depth // row
        super().__init__(
            {
                "write": In(write_signature(item, depth, beat)),
                "read": In(read_signature(item, depth, row)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        beat, bank_bits = self.write.payload, self._banks.bit_length() - 1
        shape = beat.items.shape()
        padding = shape.const([{"left_out": 1}] * shape.length).as_bits() if bank_bits else 0
        # The memories lie all over the chip, so no clock has logic beside its long wires.
        read_row = delayed(m, self.read.address, READ_LATENCY - 2, "read_row")
        write_row = delayed(m, beat.address[bank_bits:], 1, "write_row")
        words = []
        for bank in range(self._banks):
            word = Cat(beat.items) | Mux(beat.address[:bank_bits] == bank, 0, padding)
            is_reached = beat.address[:bank_bits] <= bank if bank < self._banks - 1 else 1
            for suffix, part in self._parts(word).items():
                memory = scratch_memory(len(part), self._rows)
                m.submodules[f"bank_{bank}{suffix}"] = memory
                write, read = memory.write_port(), memory.read_port()
                m.d.sync += write.en.eq(self.write.valid & is_reached)
                m.d.comb += [write.addr.eq(write_row), write.data.eq(delayed(m, part, 1, "word"))]
                m.d.comb += read.addr.eq(read_row)
                words.append(read.data)
        m.d.comb += self.read.items.eq(delayed(m, Cat(words), 1, "row"))
        return m

    def _parts(self, word: Value) -> dict[str, Value]:
        """In a deep store, the bits beyond whole bytes get a memory of their own.

        Else synthesis saves a block RAM by using the ninth bits, which only blocks of 2,048 rows
        have. A multiplexer over eight of those misses the clock.
        """
        whole = len(word) // 8 * 8
        if self._rows <= _MOST_MULTIPLEXED_ROWS or whole in (0, len(word)):
            return {"": word}
        return {"": word[:whole], "_rest": word[whole:]}
