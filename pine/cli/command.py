"""Carries out a command line, and turns whatever ends it into a message and an exit status."""

import argparse
import os
import traceback
from contextlib import suppress
from typing import BinaryIO

from ..errors import InputError, RunError
from ..runtime.ranks.world import outside_rank
from .console import Console
from .interrupts import Terminated, prompt_interrupts
from .screen import Screen, results_only
from .status import BAD_INPUT, DONE, FAILED, INTERRUPTED, TERMINATED


def run_command(flags: argparse.Namespace) -> int:
    world = outside_rank()
    if world is not None:
        from ..runtime.ranks.outside import outside_job

        try:
            outside_job(*world)  # Only rank 0 returns, so it alone reads the config and writes.
        except InputError as error:
            Console().error(str(error))
            return BAD_INPUT
    return _status_of(flags)


def _status_of(flags: argparse.Namespace) -> int:
    console = Console()
    try:
        with prompt_interrupts(_farewell), results_only() as screen, console.listening():
            if flags.compile:
                from .compiling import compile_ahead

                return compile_ahead(flags.words, console)
            return _list(flags.words, screen) if flags.list else _run(flags, console, screen)
    except KeyboardInterrupt as interrupt:
        console.note("Interrupted.")
        return TERMINATED if isinstance(interrupt, Terminated) else INTERRUPTED
    except BrokenPipeError:  # The reader, such as `head`, has all that it wants.
        return FAILED
    except (InputError, RunError, OSError) as error:
        console.error(str(error))
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    except MemoryError:
        console.error("out of memory")
        return FAILED
    except Exception:
        console.error(f"the run failed:\n{traceback.format_exc()}")
        return FAILED


def _list(references: list[str], screen: BinaryIO) -> int:
    from .listing import listing

    Screen(screen).show(listing(references))
    return DONE


def _run(flags: argparse.Namespace, console: Console, screen: BinaryIO) -> int:
    from .batch import Batch
    from .claims import claimed
    from .compiling import compiling_meanwhile
    from .config.config import check_settings
    from .config.documents import is_nothing
    from .config.settings import read_settings

    settings = read_settings(flags.words, flags.encoding)
    is_sweep = not is_nothing(settings.keys.get("sweep"))
    if not is_sweep or not is_nothing(settings.keys.get("serve")):
        with compiling_meanwhile(config := check_settings(settings)):
            if config.serve:
                from .serving.server import serve

                serve(config, config.serve, console)
            if not is_sweep:
                batch = Batch(config, console, flags.resume, flags.json)
                with claimed(batch.targets):
                    return batch.run(screen, flags.retry_failed)
    if flags.resume:
        raise InputError("--resume continues a batch of queries, not a sweep")
    from .sweep import Sweep

    sweep = Sweep(settings, console, flags.json)
    with claimed(sweep.targets):
        return sweep.run(screen)


def _farewell() -> None:
    # Not through the console, whose lock the stuck thread may hold.
    with suppress(OSError):
        os.write(2, b"\r\x1b[K" * os.isatty(2) + b"Interrupted.\n")
