"""The cross-match of two catalogues: each left row's nearest right row within 1 arcsec, with every column written."""

from collections.abc import Iterator
from pathlib import Path

from astropy.io import fits
from contender import Contender, Target
from inputs import STARTER, Data, Inputs, script
from results import Output, data_files, describe, parquet_rows

# Its best1 is the nearest match for each left row.
STILTS = "tmatch2 matcher=sky params=1 find=best1 join=1and2 runner=parallel progress=none ofmt=fits-basic"


class Matching:
    def __init__(self, inputs: Inputs, out: Path, scale: float) -> None:
        self.inputs, self.out = inputs, out
        self.twins = Data("twins", int(10_000_000 * scale), 8, "parquet")
        self.pairs: dict[int, int] = {}

    def _sides(self, data: Data) -> list[str]:
        return [str(self.inputs.path(data) / name) for name in ("a", "b")]

    def _written(self) -> Output:
        if paths := data_files(self.out, "pairs.fits"):
            return describe(fits.getval(paths[0], "NAXIS2", 1), paths)
        paths = [path for path in data_files(self.out, ".parquet") if path.stem.startswith(("Npix", "pairs"))]
        paths = paths or data_files(self.out / "cells", ".parquet")
        return describe(parquet_rows(paths), paths)

    def _contender(self, name: str, data: Data, command: list[str]) -> Contender:
        def check(_: str) -> Output:
            """Every contender must find as many pairs as the first."""
            output = self._written()
            if output.rows != self.pairs.setdefault(data.rows, output.rows):
                raise SystemExit(f"{name} found {output.rows} pairs, and another {self.pairs[data.rows]}")
            output.rows = data.rows
            return output

        return Contender(name, data, command, check)

    def _skyshard(self, data: Data) -> Contender:
        command = [STARTER, "match", *self._sides(data), "--radius", "1arcsec", "--out", str(self.out), "--quiet"]
        contender = self._contender("Skyshard match", data, command)
        contender.targets.append(Target("memory", 1))
        return contender

    def _script(self, name: str, data: Data) -> Contender:
        return self._contender(name, data, script(f"peers/{name.lower()}_match.py", *self._sides(data), self.out))

    def _stilts(self, data: Data) -> Contender:
        command = ["sh", "-c", 'mkdir "$0" && exec "$@"', str(self.out), "stilts", "-Xmx12G", *STILTS.split()]
        for number, side in enumerate(self._sides(data), 1):
            command += [f"in{number}={side}/stars.fits", f"values{number}=ra dec"]
        return self._contender("STILTS", data, [*command, f"out={self.out}/pairs.fits"])

    def against_peers(self) -> Iterator[list[Contender]]:
        parquet, in_fits, hats = map(self.twins.in_form, ("parquet", "fits", "hats"))
        for limits in (
            {self._script("scipy", parquet): 0.8},
            {self._stilts(in_fits): 0.2},
            {self._script("ACID", hats): 0.4, self._script("LSDB", hats): 0.2},
        ):
            ours = self._skyshard(next(iter(limits)).data)
            ours.targets += [Target("time", limit, peer) for peer, limit in limits.items()]
            yield [ours, *limits]

    def tenfold(self) -> Iterator[list[Contender]]:
        small, large = self._skyshard(self.twins.times(0.1, files=8)), self._skyshard(self.twins)
        large.targets.append(Target("time", 12, small))
        yield [small, large]
