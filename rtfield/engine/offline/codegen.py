"""LLVM code generation for `negacyclic`: FFTs and products with one channel in each SIMD lane.

It is built with llvmlite directly. That takes a tenth of a second, where numba would need
several times as long just to load from its cache. `negacyclic.py` explains the arithmetic.
"""

import ctypes
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

from llvmlite import binding, ir

from rtfield.engine.offline.products import LANES, ROWS

_WHOLE, _REAL = ir.IntType(64), ir.FloatType()
_VECTOR = ir.VectorType(_REAL, LANES)
_REALS, _WHOLES = _REAL.as_pointer(), _WHOLE.as_pointer()

_Value = Any
_Complex = tuple[_Value, _Value]
_building = threading.Lock()


@dataclass(frozen=True)
class Routines:
    """Their arguments are listed where each is built. They run without the GIL."""

    forward: Callable[..., None]
    inverse: Callable[..., None]
    multiply: Callable[..., None]
    engine: object  # owns the code


def routines() -> Routines:
    with _building:
        return _build()


@cache
def _build() -> Routines:
    module = ir.Module()
    functions = [
        _transform(module, "forward"),
        _transform(module, "inverse"),
        _multiply(module),
    ]
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # not every system tells
        features = ""
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(
        binding.get_host_cpu_name(), features, jit=True
    )
    parsed = binding.parse_assembly(str(module), binding.create_context())
    engine = binding.create_mcjit_compiler(parsed, machine)
    engine.finalize_object()
    forward, inverse, multiply = (
        ctypes.CFUNCTYPE(
            None, *(ctypes.c_int64 if each.type == _WHOLE else ctypes.c_void_p for each in f.args)
        )(engine.get_function_address(f.name))
        for f in functions
    )
    return Routines(forward, inverse, multiply, engine)


class _Code(ir.IRBuilder):
    """One function's instructions."""

    def __init__(self, module: ir.Module, name: str, arguments: Sequence[ir.Type]) -> None:
        function = ir.Function(module, ir.FunctionType(ir.VoidType(), arguments), name)
        super().__init__(function.append_basic_block())

    @contextmanager
    def loop(self, stop: _Value, step: int = 1) -> Iterator[_Value]:
        """Count from 0, at least once."""
        before, body = self.block, self.append_basic_block()
        self.branch(body)
        self.position_at_end(body)
        index = self.phi(_WHOLE)
        index.add_incoming(_WHOLE(0), before)
        yield index
        following, after = self.add(index, _WHOLE(step)), self.append_basic_block()
        index.add_incoming(following, self.block)
        self.cbranch(self.icmp_signed("<", following, stop), body, after)
        self.position_at_end(after)

    def at(self, pointer: _Value, offset: _Value, times: _Value = 1) -> _Value:
        offset, times = (_WHOLE(n) if isinstance(n, int) else n for n in (offset, times))
        return self.gep(pointer, [self.mul(offset, times)])

    def get(self, pointer: _Value) -> _Value:
        return self.load(self.bitcast(pointer, _VECTOR.as_pointer()), align=4)

    def put(self, pointer: _Value, vector: _Value) -> None:
        self.store(vector, self.bitcast(pointer, _VECTOR.as_pointer()), align=4)

    def spread(self, pointer: _Value) -> _Value:
        """One float in every lane."""
        first = self.insert_element(_VECTOR(None), self.load(pointer), _WHOLE(0))
        return self.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    def prefetch(self, pointer: _Value) -> None:
        byte, flag = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [byte, flag, flag, flag])
        function = self.module.declare_intrinsic("llvm.prefetch", [byte], kind)
        self.call(function, [self.bitcast(pointer, byte), flag(0), flag(2), flag(1)])

    def plus(self, a: _Complex, b: _Complex) -> _Complex:
        return self.fadd(a[0], b[0]), self.fadd(a[1], b[1])

    def minus(self, a: _Complex, b: _Complex) -> _Complex:
        return self.fsub(a[0], b[0]), self.fsub(a[1], b[1])

    def times(self, a: _Complex, b: _Complex, onto: _Complex | None = None) -> _Complex:
        fused = {"flags": ["contract"]}
        real, imaginary = self.fmul(a[0], b[0], **fused), self.fmul(a[0], b[1], **fused)
        if onto:
            real = self.fadd(onto[0], real, **fused)
            imaginary = self.fadd(onto[1], imaginary, **fused)
        return (
            self.fsub(real, self.fmul(a[1], b[1], **fused), **fused),
            self.fadd(imaginary, self.fmul(a[1], b[0], **fused), **fused),
        )


def _transform(module: ir.Module, name: str) -> ir.Function:
    """(steps, twiddles, count, channels, source, source_plane, target, target_plane)

    A step is (first row, rows in a part, parts), with three complex twiddles. The first step
    reads the source, and the others the target. Imaginary parts lie a plane after the real ones.
    """
    code = _Code(module, name, [_WHOLES, _REALS, _WHOLE, _WHOLE, _REALS, _WHOLE, _REALS, _WHOLE])
    steps, twiddles, count, channels, source, source_plane, target, plane = code.function.args

    def butterfly(a: _Complex, b: _Complex, twiddle: _Complex) -> tuple[_Complex, _Complex]:
        if name == "inverse":
            return code.plus(a, b), code.times(code.minus(a, b), twiddle)
        turned = code.times(b, twiddle)
        return code.plus(a, turned), code.minus(a, turned)

    def split(parts: int, pairs: list[tuple[int, int, int]]) -> None:
        with code.loop(span, LANES) as offset:
            places = [code.add(code.mul(span, _WHOLE(part)), offset) for part in range(parts)]
            values = [tuple(code.get(code.at(half, at)) for half in reads) for at in places]
            for a, b, turn in reversed(pairs) if name == "inverse" else pairs:
                values[a], values[b] = butterfly(values[a], values[b], turns[turn])
            for at, value in zip(places, values, strict=True):
                for half, vector in zip(writes, value, strict=True):
                    code.put(code.at(half, at), vector)

    with code.loop(count) as step:
        first, rows, parts = (code.load(code.at(code.at(steps, step, 3), n)) for n in range(3))
        numbers = [code.spread(code.at(code.at(twiddles, step, 6), n)) for n in range(6)]
        turns = list(zip(numbers[::2], numbers[1::2], strict=True))
        is_first, span = code.icmp_signed("==", step, _WHOLE(0)), code.mul(rows, channels)
        read = code.at(code.select(is_first, source, target), first, channels)
        write = code.at(target, first, channels)
        reads: Any = read, code.at(read, code.select(is_first, source_plane, plane))
        writes = write, code.at(write, plane)
        with code.if_else(code.icmp_signed("==", parts, _WHOLE(2))) as (in_two, in_four):
            with in_two:
                split(2, [(0, 1, 0)])
            with in_four:
                split(4, [(0, 2, 0), (1, 3, 0), (0, 1, 1), (2, 3, 2)])
    code.ret_void()
    return code.function


def _multiply(module: ir.Module) -> ir.Function:
    """(weights, bins, transforms, feeds, buses, spectra, width, plane, sums, sums_plane)

    Spectra are (transform, real or imaginary, bin, `width`), and sums likewise with `buses`.
    Weights are (bin, real or imaginary, bus // LANES, feed, bus % LANES).
    """
    code = _Code(
        module, "multiply", [_REALS, *[_WHOLE] * 4, _REALS, _WHOLE, _WHOLE, _REALS, _WHOLE]
    )
    weights, bins, transforms, feeds, buses, spectra, width, plane, sums, sums_plane = (
        code.function.args
    )
    entries = code.mul(feeds, buses)
    with (
        code.loop(bins) as bin_,
        code.loop(buses, LANES) as bus,
        code.loop(transforms, ROWS) as row,
    ):
        block = code.at(code.at(weights, code.add(bin_, bin_), entries), bus, feeds)
        halves = code.add(row, row)
        sources = code.at(code.at(spectra, bin_, width), halves, plane)
        targets = code.at(code.at(code.at(sums, bin_, buses), bus), halves, sums_plane)
        for half in range(2 * ROWS):  # too many streams for the processor to follow
            code.prefetch(code.at(code.at(code.at(sources, half, plane), width), bus))
            code.prefetch(code.at(code.at(targets, half, sums_plane), buses))
        before = code.block
        with code.loop(feeds) as feed:
            earlier = [code.phi(_VECTOR) for _ in range(2 * ROWS)]
            entry = code.at(block, feed, LANES)
            weight = code.get(entry), code.get(code.at(entry, entries))
            for half in (2, 3):  # the next bin's
                code.prefetch(code.at(entry, entries, half))
            totals: list[_Value] = []
            for half in range(0, 2 * ROWS, 2):
                real, imaginary = (
                    code.spread(code.at(code.at(sources, half + n, plane), feed)) for n in (0, 1)
                )
                totals += code.times((real, imaginary), weight, (earlier[half], earlier[half + 1]))
            for previous, total in zip(earlier, totals, strict=True):
                previous.add_incoming(_VECTOR(None), before)
                previous.add_incoming(total, code.block)
        for half, total in enumerate(totals):
            code.put(code.at(targets, half, sums_plane), total)
    code.ret_void()
    return code.function
