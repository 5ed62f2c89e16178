"""Each method's example recipe with its simulated bench."""

from pathlib import Path

from labcal.bench.file import BenchFile
from labcal.engine import plugins
from labcal.engine.connection import start_simulation
from labcal.errors import InputError
from labcal.model.result import Result


def example_files(method: str) -> dict[str, str]:
    example = plugins.method(method).example
    benches = (plugins.simulator(name).example(method) for name in plugins.installed("simulator"))
    bench = next(filter(None, benches), None)
    if example is None or bench is None:
        raise InputError(f"The method {method} has no example to run. Choose another.")
    texts = {file.name: file.read_text(encoding="utf-8") for file in example.iterdir()}
    return {"recipe.toml": texts["recipe.toml"], "bench.toml": bench} | texts


def write_example(method: str, folder: Path) -> list[Path]:
    texts = {folder / name: text for name, text in example_files(method).items()}
    if taken := [path for path in texts if path.exists()]:
        raise InputError(f"{taken[0]} exists, and is not overwritten. Choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for path, text in texts.items():
        path.write_text(text, encoding="utf-8")
    return list(texts)


def truth(bench: BenchFile, result: Result) -> list[complex | None]:
    """The simulator's true value of each point."""
    simulation = start_simulation(bench)
    try:
        return [simulation.truth(result.unit, p.channel, p.frequency_hz) for p in result.points]
    finally:
        simulation.close()
