"""With this folder on PYTHONPATH, every process of a service knows the test engine."""

from chains_engine import ENGINE

from models.registry import ENGINES

ENGINES["chains"] = ENGINE
