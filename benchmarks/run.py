"""Measures pepatlas on simulated studies. It needs Linux, and is started by scripts/benchmark.

Usage: run.py PEPATLAS [peers | scale | fasta | load | rescoring PIN...]
"""

import csv
import io
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from bench import MILLION, Bench, Measured, measure
from load import load

# mokapot groups by the digest and drops shared peptides, so it finds fewer groups. Those should be among ours.
MIN_GROUPS_IN_COMMON = 0.97


def median(runs: list[Measured]) -> Measured:
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def peers(bench: Bench) -> None:
    for kind, other in (("pepxml", "pyopenms"), ("sage", "polars")):
        folder = bench.simulate(kind, MILLION)
        # A shared machine's speed drifts, so the imports are spread between the peers.
        imports, others = [bench.first_import(folder)], {}
        for peer in (other, "mokapot", "mokapot-without-proteins"):
            others[peer] = measure(sys.executable, Path(__file__).with_name("peers.py"), peer, folder)
            imports += [bench.first_import(folder) for _ in range(2)]
        ours, stored = median([run for run, _ in imports]), imports[0][1]
        size = sum(file.stat().st_size for file in folder.iterdir())
        print(f"{kind}, {size / 2**20:,.0f} MB: pepatlas {ours}, {stored:.0f} bytes stored for each PSM")
        print(f"  its imports took {', '.join(f'{run.seconds:.1f}' for run, _ in imports)} s")
        proteins = csv.DictReader(io.StringIO(bench.pepatlas("export", "study", "proteins").output), delimiter="\t")
        accepted = {row["protein"] for row in proteins if row["accepted"] == "true"}
        for peer, theirs in others.items():
            pairs = {name: (ours.counts[name], count) for name, count in theirs.counts.items() if name != "groups"}
            print(f"  {peer} {theirs}: {theirs.seconds / ours.seconds:.2f} times as long; both counts {pairs}")
            groups = theirs.counts.get("groups", [])
            common = sum(not accepted.isdisjoint(group) for group in groups)
            if groups:
                print(f"    {common:,} of its {len(groups):,} groups are among our {ours.counts['protein_groups']:,}")
            if any(own != other for own, other in pairs.values()) or common < MIN_GROUPS_IN_COMMON * len(groups):
                sys.exit("The answers disagree.")


def scale(bench: Bench) -> None:
    times = []
    for spectra, repeats in ((4 * MILLION, 3), (40 * MILLION, 1)):
        folder, imports, rebuilds = bench.simulate("sage", spectra), [], []
        for _ in range(repeats):
            imported, stored = bench.first_import(folder)
            imports.append(imported)
            rebuilds.append(bench.pepatlas("build", "study", "--fdr", 0.05))
        imported, rebuilt = median(imports), median(rebuilds)
        print(f"{spectra:,} PSMs: import {imported}, {stored:.0f} bytes stored for each")
        print(f"  rebuild {rebuilt}: {rebuilt.seconds / imported.seconds:.2f} of the import")
        exported = bench.pepatlas("export", "study", "psms", "--build", 1, keep_output=False)
        print(f"  export of {imported.counts['psms']:,} accepted PSMs {exported}")
        times.append(imported.seconds)
    print(f"Ten times the PSMs take {times[1] / times[0]:.1f} times as long")


def fasta(bench: Bench) -> None:
    """Short random entries, as three-frame translation gives, fill the study's database up to 10.4 million."""
    folder, random = bench.simulate("sage", MILLION), np.random.default_rng(2008)
    residues = np.frombuffer(b"ACDEFGHIKLMNPQRSTVWY", np.uint8)
    with (folder / "simulated.fasta").open("a") as out:
        for start in range(50_000, 10_400_000, 50_000):
            ends = np.cumsum(random.geometric(1 / 45, 50_000) + 14).tolist()
            text = random.choice(residues, ends[-1]).tobytes().decode()
            for number, (first, last) in enumerate(zip([0, *ends[:-1]], ends, strict=True), start):
                out.write(f">SIMT{number:08}_frame{number % 3} Simulated translation\n{text[first:last]}\n")
    imported, _ = bench.first_import(folder)
    print(f"10.4 million entries and a million PSMs: {imported}; {imported.counts['mapped_peptides']:,} mapped")


def rescoring(bench: Bench, *pins: str) -> None:
    mokapot = Path(sys.executable).with_name("mokapot")
    for _ in range(3):
        bench.reset()
        ours = bench.pepatlas("import", "study", *pins)
        theirs = measure(mokapot, "--aggregate", "--max_workers", os.cpu_count(), "--dest_dir", bench.scratch, *pins)
        print(f"pepatlas {ours}; mokapot {theirs}: {theirs.seconds / ours.seconds:.1f} times as long")


def main(program: str, part: str = "peers", *arguments: str) -> None:
    for name in ("DATABASE_URL", "PEPATLAS_SERVER"):
        os.environ.pop(name, None)
    parts: list[Callable[..., None]] = [peers, scale, fasta, load, rescoring]
    chosen = next((own for own in parts if own.__name__ == part), None) or sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        chosen(Bench(program, Path(scratch)), *arguments)


if __name__ == "__main__":
    main(*sys.argv[1:])
