"""How well the stager refuses what is not EEG: `python -m benchmarks.not_eeg`.

The impostors are synthetic, but for the other channels of a real PSG. The rules' limits were chosen
on other seeds than these, and with the real recordings in view.
"""

import warnings
from collections.abc import Iterator
from typing import Final

import numpy as np
from numpy.typing import NDArray

import somnode
from benchmarks.impostors import IMPOSTORS, Signal, impostor
from benchmarks.measure import real
from benchmarks.staging import DREAMS_RATES_HZ
from somnode import Channel, Night, Recording
from somnode.core.extract import extract
from somnode.hypnogram import EPOCH_S, UNSCORED
from somnode.sleep.quality import good_epochs
from somnode.sleep.staging.default_stager import stage

SEEDS: Final = range(3000, 3012)
GAINS: Final = (0.1, 1.0, 10.0)
RATES_HZ: Final = (100, 128, 200, 256)
STRETCHES_MIN: Final = (5, 20, 60, 240)
PSG_IMPOSTORS: Final = ("ECG", "EMG1", "NAF1", "VAB", "VTH", "PULSE")


def night_of(samples: NDArray[np.floating], rate_hz: float) -> Night:
    return extract(Recording((Channel("C3", samples, rate_hz=rate_hz),)))


def unscored(samples: NDArray[np.floating], rate_hz: float) -> NDArray[np.bool_]:
    return np.asarray(stage(night_of(samples, rate_hz)).codes == UNSCORED, np.bool_)


def real_eeg() -> Iterator[tuple[str, Channel]]:
    """Each real EEG channel, with the name of its data set."""
    for folder in ("nights", "epochs", "alpha"):
        for path in sorted(real(folder).glob("*.edf")):
            yield from ((folder, each) for each in somnode.read_recording(path).channels)
    for number, rate_hz in DREAMS_RATES_HZ.items():
        path = real(f"dreams/excerpt{number}.txt")
        yield "dreams", somnode.read_recording(path, fs=rate_hz, unit="uV").channel()
    for path in sorted(real("artifacts").glob("*/*/emgeeg.dat")):
        yield "artifacts", Channel("Fp1", np.loadtxt(path, usecols=1) * 1e6 / 500, rate_hz=1000)


def with_stretch(eeg: Channel, other: Signal, first: int) -> tuple[Signal, NDArray[np.bool_]]:
    """The EEG with another signal in its place from epoch `first`, and which epochs those are."""
    size = round(EPOCH_S * eeg.rate_hz)
    samples = eeg.samples.astype(np.float64)
    samples[first * size :][: len(other)] = other + np.median(samples)
    replaced = np.zeros(len(samples) // size, np.bool_)
    replaced[first : first + len(other) // size] = True
    return samples, replaced


def _real() -> None:
    lost: dict[str, list[bool]] = {}
    for name, channel in real_eeg():
        night = night_of(channel.samples, channel.rate_hz)
        lost.setdefault(name, []).extend(~good_epochs(night, 0))
    for name, each in lost.items():
        print(f"real EEG, {name}: {sum(each)} of {len(each)} epochs refused")
    psg = somnode.read_recording(real("dreams/excerpt3.edf"))
    for name in PSG_IMPOSTORS:
        values = psg.channel(name).samples
        refused = unscored((values - values.mean()) * 40 / values.std(), psg.channel(name).rate_hz)
        print(f"real {name} as EEG: {refused.mean():.0%} refused")


def _row(kind: str, eeg: Channel) -> str:
    whole, lost, epochs = [], [], int(eeg.duration_s // EPOCH_S)
    stretches: dict[int, list[float]] = {minutes: [] for minutes in STRETCHES_MIN}
    for seed in SEEDS:
        gain, rate_hz = GAINS[seed % len(GAINS)], RATES_HZ[seed % len(RATES_HZ)]
        gain = min(gain, 2000 / impostor(kind, 600, rate_hz, seed).std())
        whole.append(unscored(gain * impostor(kind, 5 * 3600, rate_hz, seed), rate_hz).mean())
        for minutes, found in stretches.items():
            other = gain * impostor(kind, 60 * minutes, eeg.rate_hz, seed)
            first = np.random.default_rng(seed).integers(epochs - 2 * minutes)
            samples, replaced = with_stretch(eeg, other, int(first))
            refused = unscored(samples, eeg.rate_hz)
            found.append(refused[replaced].mean())
            lost.append(refused[~replaced].mean())
    cells = [f"{np.mean(each):.0%} ({min(each):.0%})" for each in (whole, *stretches.values())]
    return f"| {kind} | {' | '.join(cells)} | {max(lost):.1%} |"


def main() -> None:
    warnings.simplefilter("ignore")
    _real()
    eeg = somnode.read_recording(real("nights/ucddb018.edf")).channel()
    print(f"Epochs refused: the mean of {len(SEEDS)} signals, and the worst")
    spans = " | ".join(f"{minutes} min" for minutes in STRETCHES_MIN)
    print(f"| Synthetic | A whole night | {spans} | Most good epochs lost |")
    for kind in IMPOSTORS:
        print(_row(kind, eeg), flush=True)


if __name__ == "__main__":
    main()
