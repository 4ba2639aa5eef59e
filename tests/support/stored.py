"""All that a user can read off an object, as plain values that any version can unpickle."""

import warnings

import numpy as np

_READERS = ("to_dict", "to_records", "summary", "get_params")


def observe(value):
    if isinstance(value, np.ndarray | np.generic):
        return observe(value.tolist())
    if isinstance(value, dict):
        return {key: observe(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return dict(enumerate(map(observe, value)))
    if not type(value).__module__.startswith("psimf"):
        return value
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        public = {name: getattr(value, name) for name in dir(value) if not name.startswith("_")}
    seen = {name: item for name, item in public.items() if not callable(item)}
    return observe(seen | {name: public[name]() for name in _READERS if name in public})


def assert_holds(found, expected, path=""):
    """`found` may have gained entries."""
    if isinstance(expected, dict):
        for key, item in expected.items():
            assert_holds(found[key], item, f"{path}/{key}")
    elif isinstance(expected, float):
        np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-9, err_msg=path)
    else:
        assert found == expected, path
