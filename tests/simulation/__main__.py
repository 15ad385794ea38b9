"""python -m tests.simulation [--first N] [--seeds N]"""

import argparse
import logging
from collections import Counter

from tests.simulation.world import run_seed

parser = argparse.ArgumentParser(description="Run the gateway through seeded crashes.")
parser.add_argument("--first", type=int, default=0)
parser.add_argument("--seeds", type=int, default=10_000)
arguments = parser.parse_args()
logging.disable()
seen: Counter[str] = Counter()
for seed in range(arguments.first, arguments.first + arguments.seeds):
    seen += run_seed(seed)
print(
    f"{arguments.seeds} seeds passed:", ", ".join(f"{n} {what}" for what, n in sorted(seen.items()))
)
