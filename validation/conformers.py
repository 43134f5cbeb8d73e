"""What the default screen loses by comparing only a few conformers of each protein."""

from hingescreen import read_results
from validation.snapshot import report, screen


def main() -> None:
    default = screen("default")
    exhaustive = screen("exhaustive", "--set", "exhaustive=true", "--set", "residue_table=false")
    wanted, got = (
        set(read_results(run.outdir).filter(verdict="hinge")["protein"])
        for run in (exhaustive, default)
    )
    report(
        "Proteins with a hinge",
        exhaustive=len(wanted),
        also_by_default=len(wanted & got) / len(wanted),
        pairs_exhaustive=len(read_results(exhaustive.outdir, "pairs")),
        pairs_default=len(read_results(default.outdir, "pairs")),
    )


if __name__ == "__main__":
    main()
