"""What worker processes and a cluster have in common: tasks, and how they travel."""

import pickle
from typing import Any

# A function's arguments.
Task = tuple[Any, ...]


class Lost:
    """Stands for the result of a task whose worker died each time, even with no other task running."""

    reason = (
        "The worker process died each time it ran this fit, even alone. "
        "The fit may need more memory than there is, or may crash Python."
    )


def pack(thing: object) -> bytes:
    """For `pickle.loads`. Closures and lambdas go by value."""
    from joblib import wrap_non_picklable_objects

    return pickle.dumps(wrap_non_picklable_objects(thing, keep_wrapper=False), pickle.HIGHEST_PROTOCOL)
