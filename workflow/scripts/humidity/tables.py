"""The time-mean errors of the humidity experiments."""

import numpy as np
import pandas as pd
from exhibits import Stores
from speedy_studies.scores import SHOWN, squares


def errors(stores: Stores, fields: list[str]) -> pd.DataFrame:
    """Analysis errors; for precipitation, those of the forecast's last step."""
    table = pd.DataFrame({"experiment": list(stores)})
    for field in fields:
        stage = "background" if "rain" in field else "analysis"
        means = [float(squares(store, field, stage).mean()) for store in stores.values()]
        table[f"{field} ({SHOWN[field.partition('@')[0]][1]})"] = np.sqrt(means)
    return table
