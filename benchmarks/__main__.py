"""Run benchmarks on a private server with ordinary settings."""

from __future__ import annotations

import argparse
import importlib
import warnings

from .harness import describe_machine

SUITES = {
    "speed": "whole calls beside tobler, plain SQL, DuckDB and SedonaDB",
    "release": "warm calls beside those of the last release, in the server's CPU time",
    "scale": "how the time and memory of each method grow with ten times the data",
    "large": "a million zones to a million, and five million buildings",
    "nation": "runs in parts: millions of zones, two jobs beside one, and Citus",
    "quantile_regression": "the quantile kernel beside HiGHS",
    "accuracy": "people misplaced by each method on the real study areas, beside tobler",
    "intervals": "how often 90% intervals hold the truth on the real study areas, and their width",
    "auto": "auto beside that of 1.0.0, on zones that cut across the sources, and on bad layers",
}


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=__doc__,
        epilog="\n".join(f"{name}: {purpose}" for name, purpose in SUITES.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("suite", nargs="?", default="speed", choices=SUITES)
    parser.add_argument(
        "cases", nargs="*", help="run only the cases with these words in their names"
    )
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    print(describe_machine(), end="\n\n")
    importlib.import_module(f".{arguments.suite}", __package__).main(*arguments.cases)


if __name__ == "__main__":
    main()
