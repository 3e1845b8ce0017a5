"""`garchflex compile`."""

from typing import Annotated

import typer

EXAMPLES = ("compile",)


def compile(
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print nothing.")] = False,
) -> None:
    """Compile every model's code now, so that no later fit waits: for an image or a cluster.

    The cache goes to NUMBA_CACHE_DIR if that is set, else into the install, else into your cache folder.
    It serves this kind of processor only.
    """
    from garchflex.cli.warm_up import warm_up
    from garchflex.numerics.compiling.cache import cache_folder

    if (folder := cache_folder()) is None:
        raise ValueError("No folder for the cache can be written to. Set NUMBA_CACHE_DIR to one that can.")
    warm_up(progress=not quiet)
    if not quiet:
        typer.echo(f"The kernels are cached in {folder}")
