"""The README's figures, written from the tables of the manual."""

from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"


def cells(section, column, page="performance.md"):
    """By the first cell of each row, from the section's first table that has this column."""
    text = (DOCS / page).read_text("utf-8").partition(f"<!-- benchmark: {section} -->")[2]
    for table in text.partition("<!-- end:")[0].strip().split("\n\n"):
        header, *rows = (line[2:-2].split(" | ") for line in table.splitlines())
        if column in header:
            return {row[0]: row[header.index(column)] for row in rows[1:]}
    raise SystemExit(f"{page} has no column {column!r} in the section {section}.")


def span(ratios):
    numbers = [int(ratio.rstrip("×")) for ratio in ratios]
    return f"{min(numbers)}–{max(numbers)}×"


def headline():
    discrete = cells("discrete", "faster by")
    avx2 = cells("avx2", "faster by")
    continuous, town = cells("continuous", "faster by"), cells("town", "faster by")
    seconds, peak = (cells("hundred_million", column) for column in ("seconds", "peak, GB"))
    runs = [f"one SIR run, {time}" for time in ("discrete", "continuous")]
    first, later = (
        [float(cells("startup", column)[f"`run`, {time}"]) for time in ("discrete", "continuous")]
        for column in ("first use, s", "later, s")
    )
    slider = cells("explorer", "first picture, median", "explorer.md")["1,000, at once"]
    slider = slider.partition(" (")[0]
    return (
        f"- In the explorer, 1,000 runs on 1,000 nodes follow a slider in {slider}.\n"
        f"- On one thread, discrete time is {span(discrete.values())} faster than graph-tool with "
        f"AVX-512, and {span(avx2.values())} with AVX2.\n"
        f"  Continuous time is {span(continuous.values())} faster than EoN.\n"
        f"- One run of Covasim's town is {town['T1']} faster than in Covasim, and {town['T2']} "
        f"with testing and tracing.\n"
        f"- A run on a hundred million nodes takes {float(seconds[runs[0]]):.0f} s in discrete "
        f"time and {float(seconds[runs[1]]):.0f} s in continuous time,\n"
        f"  in {max(float(peak[run]) for run in runs):.0f} GB.\n"
        f"- A small command takes {max(later):.1f} s. The first takes {first[0]:.0f}–"
        f"{first[1]:.0f} s, as it compiles for your processor."
    )


if __name__ == "__main__":
    print(headline())
