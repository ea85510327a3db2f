"""Lay a network of branches out in memory for `multirate`. All allocation happens here."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtfield.bank import Branch, Network, Stages
from rtfield.engine.realtime import multirate, overlap_save
from rtfield.engine.realtime.mixing_state import Mask, Mix
from rtfield.engine.realtime.partitioning import low_rate_block, resampling_cost
from rtfield.engine.realtime.state import Engine, round_up, row_bytes, together
from rtfield.jit import LANES
from rtfield.jit.memory import Arena


def engine_for(stages: Stages, block: int, workers: int = 0) -> "Engine | NetworkEngine":
    if isinstance(stages, Network):
        return NetworkEngine(stages, block, workers)
    return Engine(stages, block, workers)


class NetworkEngine:
    """One stream's branches, for `process(address, input, output)`."""

    process = multirate.process

    def __init__(self, network: Network, block: int, workers: int = 0) -> None:
        self.block, self._arena, self._workers = block, Arena(), workers
        self._engines: list[Engine] = []
        self._signals: list[NDArray[Any]] = []
        self.bytes_per_frame = 0.0
        self._mix: Mix | None = None
        self._rates = [(each.decimation, each.lowpass.tobytes()) for each in network.branches]
        self._resampling = sum(map(resampling_cost, network.branches))
        records = self._arena.zeros(len(network.branches), multirate.BRANCH)
        for record, branch in zip(records, network.branches, strict=True):
            for name, value in self._lay_out(branch).items():
                record[name] = value
        buses = network.branches[0].factors.outputs
        history = round_up(int(records["lowpass_size"].max()) + block, block)
        self.address: int = self._arena.record(
            multirate.NETWORK,
            block=block,
            inputs=network.inputs,
            buses=buses,
            outputs=network.outputs,
            convolve=overlap_save.process.address,
            branches=records.ctypes.data,
            branch_count=len(records),
            history=self._signal(history * network.inputs),
            history_size=history,
            scratch=self._signal(block * buses),
            **self._output_stage(network, buses),
        ).ctypes.data

    def reset(self) -> None:
        """Forget all input so far."""
        for engine in self._engines:
            engine.reset()
        for signal in self._signals:
            signal[...] = 0

    def wake(self, outputs: Mask) -> None:
        """As `Engine.wake`."""
        if self._mix:
            self._mix.wake(outputs)
        for engine in self._engines:
            engine.wake(self._mix.sources_of(outputs) if self._mix else outputs)

    def work(self, outputs: Mask, is_fed: bool = False) -> NDArray[np.float64]:
        """As `Engine.work`."""
        buses = self._mix.sources_of(outputs) if self._mix else outputs
        branches = (
            engine.work(buses, is_fed) * self.block / (engine.block * decimation)
            for engine, (decimation, _) in zip(self._engines, self._rates, strict=True)
        )
        mixing = self._mix.cost(outputs) if self._mix else 0
        return together(branches) + self.block * (self._resampling + mixing)

    def can_share(self, leader: object) -> bool:
        """As `Engine.can_share`. Each branch's engine must run just once in a block."""
        return (
            isinstance(leader, NetworkEngine)
            and self._rates == leader._rates
            and not any(self.block % decimation for decimation, _ in self._rates)
            and all(map(Engine.can_share, self._engines, leader._engines))
        )

    def share(self, leader: "NetworkEngine") -> None:
        for engine, other in zip(self._engines, leader._engines, strict=True):
            engine.share(other)

    def _signal(self, count: int) -> int:
        """So many floats, and room for a last vector to run over."""
        self._signals.append(self._arena.zeros(count + LANES))
        return self._signals[-1].ctypes.data

    def _lay_out(self, branch: Branch) -> dict[str, int]:
        factors, factor = branch.factors, branch.decimation
        low_block, lag = low_rate_block(branch, self.block)
        advanced = replace(factors, filters=factors.filters[:, lag:])
        self._engines.append(engine := Engine(advanced, low_block, self._workers))
        self.bytes_per_frame += engine.bytes_per_frame / factor
        if factor == 1:
            return {"engine": engine.address, "decimation": 1}
        lowpass = np.pad(branch.lowpass, (0, -len(branch.lowpass) % (2 * factor)))
        phases = factor * lowpass.reshape(-1, factor).T
        answers = round_up(
            phases.shape[1] + math.ceil(self.block / factor) + 2 * low_block, low_block
        )
        return {
            "engine": engine.address,
            "decimation": factor,
            "lowpass": self._arena.keep(lowpass, np.float32),
            "lowpass_size": len(lowpass),
            "phases": self._arena.keep(phases, np.float32),
            "phase_size": phases.shape[1],
            "gathered": self._signal(low_block * factors.inputs),
            "low_block": low_block,
            "lag": lag,
            "answers": self._signal(answers * factors.outputs),
            "answer_size": answers,
        }

    def _output_stage(self, network: Network, buses: int) -> dict[str, int]:
        if network.output_mix is None and network.delays is None:
            return {}
        arena, padded = self._arena, round_up(self.block, LANES)
        size = round_up(network.longest_delay + padded, self.block)
        row_stride, line_stride = row_bytes(padded), row_bytes(size + padded)
        if network.output_mix is not None:
            self._mix = Mix(arena, network.output_mix, line_stride, row_stride)
        delays = np.zeros(network.outputs) if network.delays is None else network.delays
        return {
            "sums": self._signal(self.block * buses),
            "planar": self._signal(buses * row_stride // 4),
            "row_stride": row_stride,
            "mix": self._mix.address if self._mix else 0,
            "delays": arena.keep(delays, np.int32),
            "skews": arena.reserve(network.outputs, np.int64),
            "lines": self._signal(network.outputs * line_stride // 4),
            "line_size": size,
            "line_stride": line_stride,
        }
