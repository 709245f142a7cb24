"""Values that any JSON parser accepts."""

import math
from collections.abc import Mapping
from typing import Any


def plain_json(value: object) -> Any:
    """Turn arrays and tuples into lists, and NaN and infinity, which JSON lacks, into None."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_json(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
