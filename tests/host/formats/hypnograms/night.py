"""One synthetic night, and the means to write it as scoring programs do."""

from datetime import datetime, timedelta
from itertools import accumulate

START = datetime(2023, 3, 14, 23, 50)
RUNS = [("W", 6), ("N1", 3), ("N2", 12), ("N3", 8), ("N2", 5), ("R", 7), ("W", 2), ("N1", 2)]
RUNS += [("N2", 9), ("R", 4), ("W", 4)]
NIGHT = [stage for stage, count in RUNS for _ in range(count)]
EPOCHS = [(stage, 30 * n, 30 * n + 30) for n, stage in enumerate(NIGHT)]
BOUTS = [
    (stage, 30 * (end - count), 30 * end)
    for (stage, count), end in zip(RUNS, accumulate(n for _, n in RUNS), strict=True)
]


def written(form, rows=EPOCHS, *, top="", names="W N1 N2 N3 R", start=START, more=()):
    """`form` has the stage `s`, its onset `a`, end `b`, duration `d`, clock times `t` and `u`,
    and epoch `n`. `names` are those of the stages, parted by commas if they have spaces."""
    words = names.split("," if "," in names else None)
    named = dict(zip(["W", "N1", "N2", "N3", "R"], words, strict=True))
    lines = [
        form.format(
            s=named.get(stage, stage),
            a=a,
            b=b,
            d=b - a,
            t=start + timedelta(seconds=a),
            u=start + timedelta(seconds=b),
            n=a // 30 + 1,
            m=b // 30,
            minutes=a / 60,
            ms=a * 1000,
            serial=(start + timedelta(seconds=a) - datetime(1899, 12, 30)) / timedelta(days=1),
            unix=start.timestamp() + a,
            pulse=55.5 + a * 7 % 11,
        )
        for stage, a, b in sorted([*rows, *more], key=lambda row: row[1])
    ]
    return top + "\n".join(lines) + "\n"


def notes(hypnogram):
    return [(note.onset_s, note.duration_s, note.text) for note in hypnogram.annotations]
