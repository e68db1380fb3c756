"""Is the report's likely range honest? Run a demo on many seeds, and count how often it holds."""

from statistics import mean, stdev

import typer

from connector.workbench.demo import compare, example_of


def main(seeds: int = 40, model: str = "stock") -> None:
    runs = [compare(example_of(model), seed) for seed in range(1, seeds + 1)]
    gains = [float(each.gain(each.question.policy)) for each in runs]
    ranges = [each.interval for each in runs if each.interval]
    held = sum(each.low <= mean(gains) <= each.high for each in ranges)
    print(f"mean gain {mean(gains):,.0f}, standard deviation {stdev(gains):,.0f}")
    print(f"{held} of {len(ranges)} ranges hold the mean")
    print(f"mean half width {mean(each.high - each.low for each in ranges) / 2:,.0f}")


if __name__ == "__main__":
    typer.run(main)
