"""CED Spike2 files, through neo."""

from pathlib import Path

import mne

from .blocks import Block, assemble, at_one_rate
from .refusal import Refusal


def read_spike2(path: Path, unit: str | None) -> mne.io.BaseRaw | mne.BaseEpochs:
    """Return triggered segments as Epochs, and a continuous recording as Raw."""
    with path.open("rb") as file:
        if b"(C) CED" not in file.read(12):
            raise Refusal(
                f"{path.name} is not in Spike2's 32-bit format. In Spike2, export it as .smr."
            )
    from neo.io import Spike2IO

    segments = Spike2IO(str(path), try_signal_grouping=False).read_block().segments
    if not segments or not (first := segments[0].analogsignals):
        raise Refusal(f"{path.name} has no waveform channel. Export it again with the signals.")
    rates = [float(signal.sampling_rate.rescale("Hz")) for signal in first]
    blocks = []
    for segment in segments:
        signals = segment.analogsignals
        start = min(float(signal.t_start.rescale("s")) for signal in signals)
        marks = [
            (float(time) - start, f"{events.name}/{label}" if label else str(events.name))
            for events in segment.events
            for time, label in zip(events.times.rescale("s").magnitude, events.labels)
        ]
        data = at_one_rate([signal.magnitude[:, 0] for signal in signals], rates, max(rates))
        blocks.append(Block(data, marks=marks))
    units = [signal.dimensionality.string.replace("dimensionless", "") for signal in first]
    return assemble(path, blocks, [str(signal.name) for signal in first], units, max(rates), unit)
