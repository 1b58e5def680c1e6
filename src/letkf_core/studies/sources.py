"""The type of a setting that names another store, which becomes an input of the job."""

from typing import Annotated

from pydantic import AfterValidator, ValidationInfo

__all__ = ["Source"]


def _resolve_source(name: str, info: ValidationInfo) -> str:
    if info.context is None:  # Resolved already: these settings come from a job or a store.
        return name
    key = info.context.store_of(name)
    info.context.stores.add(key)
    return key


# In YAML the name of another experiment or product of the study; in code the key of its store.
Source = Annotated[str, AfterValidator(_resolve_source)]
