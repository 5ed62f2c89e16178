import sys
from pathlib import Path

# The studies are scripts, which import the modules beside them.
sys.path.append(str(Path(__file__).parents[2] / "benchmarks"))
