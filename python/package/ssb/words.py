"""The names of a case file, such as `Ball`, `Builtin` and `Stimulus`, each of which makes a `Word`.

They take the file's keys as keywords, and the first may go without its name. `from` is `from_`.
"""

import inspect
from collections.abc import Callable

from ._vocabulary import CHOICES, MEANINGS, RECORDS, keys_of, spelling
from ._word import Word
from .errors import KeywordError


def _signature(name: str) -> inspect.Signature:
    keys, parameter = [spelling(key) for key in keys_of(name)], inspect.Parameter
    if keys:
        kinds = [parameter.POSITIONAL_OR_KEYWORD] + [parameter.KEYWORD_ONLY] * (len(keys) - 1)
        each = zip(keys, kinds, strict=True)
        return inspect.Signature([parameter(key, kind, default=None) for key, kind in each])
    takes_value = any(MEANINGS[name])
    return inspect.Signature([parameter("value", parameter.POSITIONAL_ONLY)] * takes_value)


def _description(name: str) -> str:
    places = [choice for choice, forms in CHOICES.items() if name in forms]
    role = f"A choice of {' or '.join(places)}" if places else "A conduction velocity"
    role = "A group of keys, for which a dictionary also serves" if name in RECORDS else role
    return f"{role}. The manual's page on case files describes it."


def _maker(name: str) -> Callable[..., Word]:
    def make(*values: object, **keys: object) -> Word:
        if len(values) > 1:
            advice = f"write it as {name}{_signature(name)}, with any list in square brackets"
            raise KeywordError(f"`{name}` takes one value at most without a keyword", advice)
        return Word(name, values[0] if values else None, keys)

    make.__name__ = make.__qualname__ = name
    make.__doc__ = _description(name)
    make.__dict__["__signature__"] = _signature(name)
    return make


__all__ = [*sorted(MEANINGS)]  # noqa: PLE0604
globals().update({name: _maker(name) for name in __all__})
