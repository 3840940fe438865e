"""RemLogic's text export of events, as in the CAP Sleep Database and from Dreem."""

import re

from somnode.formats.hypnograms import titles
from somnode.formats.hypnograms.codings import Coding
from somnode.formats.hypnograms.stage_table import read_stage_table
from somnode.formats.text.file import TextFile
from somnode.hypnogram import Hypnogram


def is_remlogic(file: TextFile) -> bool:
    return any(
        re.search(r"\w ?\[hh", line, re.IGNORECASE)
        and any(titles.event_rank(cell) is not None for cell in re.split("[\t;,|]", line))
        for line in file.head[:500]
    )


def read_remlogic(file: TextFile, coding: Coding, *, epoch_s: float | None) -> Hypnogram:
    """The export follows its computer's locale: month first goes with a 12-hour clock."""
    is_month_first = any(
        re.search(r"\b\d\d?/(1[3-9]|[23]\d)/\d\d", line) for line in file.head[:500]
    )
    return read_stage_table(
        file.lines(), coding, source=file.name, epoch_s=epoch_s, is_month_first=is_month_first
    )
