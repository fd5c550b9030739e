"""Model texts as clients see them."""

from datetime import datetime

from pydantic import BaseModel, Field

from app.datasets.schemas import NAME_PATTERN
from models.specs import Strict


class ModelUpload(Strict):
    name: str = Field(pattern=NAME_PATTERN, examples=["multiplier"])
    engine: str = "macro"
    text: str = Field(examples=["C = 20 + 0.6*Y\n@IDENTITY Y = C + G\n"])


class ModelSummary(BaseModel):
    name: str = Field(examples=["taiwan-core"])
    version: int = Field(examples=[1])
    engine: str = Field(examples=["macro"])
    built_in: bool
    sha256: str
    created_at: datetime


class ModelVariable(BaseModel):
    name: str = Field(examples=["GDP"])
    role: str = Field(examples=["behavioural"])
    label: str = ""
    unit: str = ""
    chinese: str = ""


class ModelDetail(ModelSummary):
    latest: int = Field(description="The number of the latest version.")
    variables: list[ModelVariable]
    text: str
