"""What a run may read besides its own data and model."""

from collections.abc import Mapping
from typing import Any

from app.datasets.service import load_earlier
from app.library.service import model_for
from app.store.database import Database
from models.data.series import Dataset
from models.engine import ModelText, Store


def store_for(database: Database, dataset: str, vintage: int) -> Store:
    def model(engine: str, spec: Mapping[str, Any]) -> ModelText | None:
        with database.read() as connection:
            return model_for(connection, engine, spec)

    def vintages() -> list[Dataset]:
        with database.read() as connection:
            return load_earlier(connection, dataset, vintage)

    return Store(model, vintages)
