"""Pydantic's validation errors as messages that can be translated."""

from collections.abc import Sequence

from pydantic_core import ErrorDetails

from noisemap.messages import Message, joined, tr

_NUMBER = tr("it should be a valid number")
_INTEGER = tr("it should be a whole number")
_BOOLEAN = tr("it should be true or false")
_LIST = tr("it should be a list, as in [1, 2]")
_TABLE = tr("it should be a table of keys and values")
# By pydantic's type of error. The gaps are named as in the context of that error.
_PROBLEMS = {
    "greater_than": tr("it should be greater than {gt:.10g}"),
    "greater_than_equal": tr("it should be at least {ge:.10g}"),
    "less_than": tr("it should be less than {lt:.10g}"),
    "less_than_equal": tr("it should be at most {le:.10g}"),
    "too_short": tr("the number of its items should be at least {min_length}"),
    "too_long": tr("the number of its items should be at most {max_length}"),
    "finite_number": tr("it should be a finite number"),
    "string_type": tr("it should be text in quotes"),
    "missing": tr("a value is missing"),
    "extra_forbidden": tr("the key is not known"),
    "float_type": _NUMBER,
    "float_parsing": _NUMBER,
    "int_type": _INTEGER,
    "int_parsing": _INTEGER,
    "int_from_float": _INTEGER,
    "bool_type": _BOOLEAN,
    "bool_parsing": _BOOLEAN,
    "list_type": _LIST,
    "tuple_type": _LIST,
    "dict_type": _TABLE,
    "model_type": _TABLE,
}


def validation_problem(error: ErrorDetails) -> Message:
    """What is wrong with a value, as a clause. Rare kinds of error keep pydantic's English."""
    context = error.get("ctx", {})
    if error["type"] == "value_error":  # raised by one of our validators
        return joined(context["error"].args, " ")
    if error["type"] == "literal_error":
        choices = alternatives(context["expected"].split(" or "))
        return tr("it should be {choices}", choices=choices)
    if error["type"] in _PROBLEMS:
        return tr(_PROBLEMS[error["type"]], **context)
    return joined([error["msg"]], "")


def alternatives(choices: Sequence[object]) -> Message:
    """The choices as "a, b or c"."""
    *others, last = choices
    if not others:
        return joined([last], "")
    return tr("{others} or {last}", others=joined(others, ", "), last=last)
