"""What a run may read besides its own data and model."""

from collections.abc import Mapping
from typing import Any

from app.datasets.service import load_data, load_earlier
from app.library.service import model_for
from app.runs.service import as_asked, find_succeeded, load_fit, result_json
from app.store.database import Database
from models.data.series import Dataset
from models.engine import ModelText, Store, StoredRun
from models.results import Result


def store_for(database: Database, dataset: str, vintage: int) -> Store:
    def model(engine: str, spec: Mapping[str, Any]) -> ModelText | None:
        with database.read() as connection:
            return model_for(connection, engine, spec)

    def vintages() -> list[Dataset]:
        with database.read() as connection:
            return load_earlier(connection, dataset, vintage)

    def run(public_id: str) -> StoredRun:
        def result() -> Result:
            with database.read() as connection:
                return Result.model_validate_json(result_json(connection, public_id))

        with database.read() as connection:
            row = find_succeeded(connection, public_id, "base")
            return StoredRun(
                row.engine,
                as_asked(row),
                row.spec,
                load_data(connection, row.vintage_id),
                model_for(connection, row.engine, row.spec),
                load_fit(connection, row.base or row.id),
                result,
            )

    return Store(model, vintages, run)
