"""Telling EEG from what else can reach its input, by the headset's features alone.

Every rule describes one thing that is not EEG, and a signal that meets none of them passes. The
other way round, a description of EEG drawn from our few sleepers would turn away everyone unlike
them. No rule looks at a signal's size, so the gain does not matter.
"""

from somnode.sleep.not_eeg.looks import Look, looks

__all__ = ["Look", "looks"]
