"""Reads a workbook's cells, as a process of its own: the file comes in, and the sheets go out.

The compiled reader fills in every cell up to the furthest before it can be asked for their number,
so a file of a few kilobytes can take all of a machine's memory. Here it takes only this process's
allowance. This is run by its path, and imports nothing of Alishan's, so that it starts at once.
"""

import io
import json
import pickle
import sys
from contextlib import suppress

MEMORY_BYTES = 1_500_000_000
SECONDS = 60


def main(wanted: str | None, most_cells: int) -> None:
    from python_calamine import CalamineWorkbook

    # Not every system has these limits, and some have set lower ones already.
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (SECONDS, SECONDS))
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets = [book.get_sheet_by_name(name) for name in book.sheet_names if wanted in (None, name)]
    cells = sum((x.end[0] + 1) * (x.end[1] + 1) for x in sheets if x.end)
    filled = [x for x in sheets if x.end and cells <= most_cells]
    rows = [(x.name, x.to_python(skip_empty_area=False)) for x in filled]
    pickle.dump((book.sheet_names, cells, rows), sys.stdout.buffer)


if __name__ == "__main__":
    main(*json.loads(sys.stdin.buffer.readline()))
