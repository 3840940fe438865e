import argparse

from somnode.cli.common import note, progress_bar
from somnode.cli.signal_options import add_signal_options, signal_options
from somnode.virtual.faults import Faults
from somnode.virtual.simulator import simulate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input", nargs="?", metavar="INPUT", help="a recording (default: a synthetic sleeper)"
    )
    parser.add_argument(
        "--listen",
        default="127.0.0.1:7250",
        metavar="HOST:PORT",
        help="where to listen; port 0 takes a free one (default: %(default)s)",
    )
    parser.add_argument(
        "--speed", type=float, default=1.0, metavar="N", help="times real time (default: 1)"
    )
    parser.add_argument(
        "--alone",
        action="store_true",
        help="record the whole night first, with no host, so that somnode sync can fetch it",
    )
    faults = parser.add_argument_group("a bad link")
    faults.add_argument(
        "--byte-errors",
        type=float,
        default=0.0,
        metavar="SHARE",
        help="drop or change this share of the bytes in both directions, such as 0.001",
    )
    faults.add_argument(
        "--hang-up",
        type=float,
        metavar="S",
        help="hang up about once in so many of the night's seconds",
    )
    faults.add_argument("--seed", type=int, default=0, help="of the faults (default: 0)")
    add_signal_options(parser)


def run(args: argparse.Namespace) -> None:
    def ready(url: str) -> None:
        print(url, flush=True)
        command = f"sync {url}" if args.alone else f"record {url} -o night.somn"
        note(f"A virtual headset is listening. Try: somnode {command}")

    with progress_bar("Night") as progress:
        simulate(
            args.input,
            listen=args.listen,
            speed=args.speed,
            channel=args.channel,
            **signal_options(args),
            alone=args.alone,
            faults=Faults(args.byte_errors, args.hang_up, args.seed),
            on_ready=ready,
            progress=progress,
        )
    note("A host has the whole night.")
