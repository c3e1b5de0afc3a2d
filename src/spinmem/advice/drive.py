"""What keeps the written drive, or its samples, from making the pulses that were simulated."""

from collections.abc import Iterator

from spinmem.predictions.drive import Pulses, carrier_hz
from spinmem.predictions.waveforms import CARRIED, Waveform, enough_rate, format_sample_rate

JUMP = 0.01
"""The share of its peak by which a prescribed field may jump."""


def drive_warnings(pulses: Pulses) -> list[str]:
    device, texts = pulses.prediction.device, {}
    for index in pulses.steps:
        if (jump := pulses.jump(index)) > JUMP:
            key = pulses.prediction.places[index].at("pulse", "rabi")
            texts[key] = (
                f"{key}: the field jumps by {jump:.1%} of its peak as the pulse starts, which the "
                "written drive cannot do: the wave starts abruptly, or the cavity still rings"
            )
    if (detuning := device.cavity.detuning_at(0)) and carrier_hz(device) is None:
        texts["carrier"] = (
            f"cavity.detuning: the drive's carrier lies {device.format(abs(detuning), 'rate')} "
            f"{'below' if detuning > 0 else 'above'} the cavity's resonance"
        )
    return list(texts.values())


def sampling_warnings(pulses: Pulses, sampled: dict[int, Waveform]) -> Iterator[str]:
    """For each pulse that its rate cannot carry, a rate that has been found to."""
    device = pulses.prediction.device
    poor = {each.name: index for index, each in sampled.items() if each.misfit > CARRIED}
    for name, index in poor.items():
        rate, misfit = sampled[index].sample_rate, sampled[index].misfit
        text = (
            f"{name}: a sample rate of {format_sample_rate(rate, device)} cannot carry it: the "
            f"samples miss {100 * misfit:.2g} % of its wave"
        )
        if enough := enough_rate(pulses, index, rate):
            text += f"; raise the rate to {format_sample_rate(enough, device)}"
        yield text
