"""Turns what users pass into what the C interface takes, and checks types and shapes.

An input array becomes `bytes`: contiguous in C order whatever its layout was, quicker to
get than an address, and safe from other threads while the interpreter lock is released.
"""

import operator
import reprlib
from ctypes import byref, c_char, c_double
from math import prod
from typing import Any, TypeAlias

import numpy as np
from numpy import ndarray
from numpy.typing import ArrayLike, NDArray

from ._library import Pointer
from .errors import InvalidArgumentError

Reals: TypeAlias = NDArray[np.float64]
Shape: TypeAlias = tuple[int, ...]

FLOAT = np.dtype(np.float64)
INT = np.dtype(np.intc)
INT_MAX = 2**31 - 1
_FEW_ENTRIES = 100

#: Room for a complex number, or for a value and its error. `byref(pair, 8)` is the second.
Pair = c_double * 2
_start_of = c_char.from_buffer


def real(name: str, value: float) -> float:
    """One real number."""
    if type(value) is float:
        return value
    if isinstance(value, float) or (type(value) is int and abs(value) <= INT_MAX):
        return float(value)
    array = reals(name, value)
    if array.ndim:
        raise wrong_shape(name, array, "one number")
    return float(array)


def integer(name: str, value: int) -> int:
    """One C int. ctypes would drop the high bits of a larger number."""
    try:
        index = operator.index(value)
    except TypeError:
        raise wrong_type(name, value, "be an integer") from None
    if abs(index) > INT_MAX:
        raise wrong_type(name, value, "fit 32 bits")
    return index


def flag(name: str, value: object) -> bool:
    """A switch. Python itself would take the string "False" as true."""
    if value is True or value is False:
        return value
    if value is None:
        return False
    number = value[()] if isinstance(value, ndarray) else value
    if isinstance(number, (int, float, np.bool_, np.number)) and number in (0, 1):
        return bool(number)
    raise wrong_type(name, value, "be True or False")


def text(name: str, value: str) -> bytes:
    """A C string."""
    if not isinstance(value, str) or "\0" in value:
        raise wrong_type(name, value, "be a string without NUL")
    return value.encode(errors="replace")


def numbers(name: str, value: ArrayLike) -> NDArray[Any]:
    """An array of doubles, or of complex doubles if `value` is complex."""
    try:
        array = np.asarray(value)
        if array.dtype is FLOAT:
            return array
        kind = array.dtype.kind
        if kind in "fiub":
            return array.astype(FLOAT, copy=False)
        if kind == "c":
            return array.astype(np.complex128, copy=False)
        if kind == "O":  # fractions, decimals, and the numbers of mpmath or sympy
            exact = np.reshape([complex(entry) for entry in array.flat], array.shape)
            return exact if exact.imag.any() else exact.real
    except (TypeError, ValueError, OverflowError):
        pass
    raise wrong_type(name, value, "hold numbers only, in rows of equal length")


def reals(name: str, value: ArrayLike) -> Reals:
    """An array of doubles, in any layout."""
    if type(value) is ndarray and value.dtype is FLOAT:
        return value
    array = numbers(name, value)
    if array.dtype is not FLOAT and array.dtype.kind == "c":
        raise InvalidArgumentError(f"{name} is complex; it must be real")
    return array


def integers(name: str, value: ArrayLike) -> NDArray[np.intc]:
    """An array of C ints. Whole numbers in floats, as `loadtxt` gives them, will do."""
    if type(value) is ndarray and value.dtype is INT:
        return value
    array = reals(name, value)
    # On a few entries, Python's own loop is quicker than numpy's calls.
    suspects = array.ravel()
    if array.size > _FEW_ENTRIES:
        suspects = suspects[(np.rint(suspects) != suspects) | (abs(suspects) > INT_MAX)]
    for entry in suspects.tolist():
        if not (entry.is_integer() and abs(entry) <= INT_MAX):
            raise InvalidArgumentError(
                f"{name} holds {entry:g}; it must hold integers of 32 bits"
            )
    return array.astype(INT)


def shaped(name: str, array: NDArray[Any], shape: Shape, meaning: str) -> bytes:
    """`array` if it has this `shape`, in which axes of length 1 may be left out."""
    if array.shape != shape and not abbreviates(array.shape, shape):
        raise wrong_shape(name, array, f"the shape {meaning} = {shape}")
    return array.tobytes()


def doubles(
    name: str, value: ArrayLike | None, shape: Shape, meaning: str
) -> bytes | None:
    """Doubles of this `shape`, or None, which the library takes as NULL."""
    if value is None:
        return None
    array = reals(name, value)
    if array.shape == shape:
        return array.tobytes()
    return shaped(name, array, shape, meaning)


def rows(name: str, array: NDArray[Any], width: int, meaning: str) -> tuple[int, bytes]:
    """The count and the entries of any number of rows of this `width`."""
    shape = array.shape
    if len(shape) == 2 and shape[1] == width:
        return shape[0], array.tobytes()
    count = array.size // max(width, 1)
    if shape == (0,) or abbreviates(shape, (count, width)):
        return count, array.tobytes()
    raise wrong_shape(name, array, f"the shape ({meaning}, {width})")


def square(name: str, value: ArrayLike) -> tuple[int, bytes]:
    """The dimension and the entries of a lattice, whose rows are its vectors."""
    array = reals(name, value)
    shape = array.shape
    if len(shape) == 2 and shape[0] == shape[1]:
        return shape[0], array.tobytes()
    if abbreviates(shape, (1, 1)):
        return 1, array.tobytes()
    raise wrong_shape(name, array, "the shape (dim, dim), with a vector in each row")


def points(name: str, value: ArrayLike | None, dim: int) -> Reals:
    """Any array of points along its last axis, which is optional in one dimension."""
    if value is None:
        return np.zeros(dim)
    array = reals(name, value)
    if array.shape[-1:] == (dim,) and (dim > 1 or array.ndim > 1):
        return array
    if dim == 1:
        return array[..., np.newaxis]
    raise wrong_shape(name, array, f"the shape (..., dim) = (..., {dim})")


def output(shape: Shape, dtype: np.dtype[Any] = FLOAT) -> tuple[NDArray[Any], Pointer]:
    """A new array for the library to fill, and its address."""
    # ctypes gets the address of a bytearray sooner than that of an array; it needs a byte.
    memory = bytearray(prod(shape) * dtype.itemsize or 1)
    return ndarray(shape, dtype, memory), byref(_start_of(memory))


def forces_and_virial(
    wanted: bool, atoms: int, dim: int
) -> tuple[Reals | None, Reals | None, Pointer, Pointer]:
    """The two arrays and then their addresses, or None for each."""
    if wanted is False or not flag("derivatives", wanted):
        return None, None, None, None
    split = 8 * atoms * dim
    memory = bytearray(split + 8 * dim * dim or 1)
    start = _start_of(memory)
    forces = ndarray((atoms, dim), FLOAT, memory)
    virial = ndarray((dim, dim), FLOAT, memory, split)
    return forces, virial, byref(start), byref(start, split)


def abbreviates(given: Shape, shape: Shape) -> bool:
    """Whether `given` is `shape` without some axes of length 1."""
    lengths = [[length for length in axes if length != 1] for axes in (given, shape)]
    return len(given) < len(shape) and lengths[0] == lengths[1]


def wrong_shape(name: str, array: NDArray[Any], needed: str) -> InvalidArgumentError:
    """The error for an `array` that should have had what is `needed`."""
    return InvalidArgumentError(
        f"{name} has the shape {array.shape}; it needs {needed}"
    )


def wrong_type(name: str, value: object, duty: str) -> InvalidArgumentError:
    """The error for a `value` that fails its `duty`."""
    return InvalidArgumentError(f"{name} is {reprlib.repr(value)}; it must {duty}")
