"""A run's tables in other formats."""

from pathlib import Path

from pyarrow import csv

from sagemu.results.folder import EVENTS, replacing
from sagemu.results.run import Run, open_table


def export_csv(run: Run, path: Path) -> None:
    """The event log as CSV, a batch at a time."""
    with open_table(run, EVENTS) as table, replacing(path) as draft, csv.CSVWriter(draft, table.schema_arrow) as writer:
        for batch in table.iter_batches():
            writer.write_batch(batch)
