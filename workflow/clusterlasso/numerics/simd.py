"""A row of lanes as one value in compiled code, with +, and * by a number.

numba does not vectorise loops this short. LLVM lowers these values to whichever instructions the
processor has. Only `scans` uses them, and `packed_matrix` falls back on BLAS if they fail.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_INT32 = ir.IntType(32)
_MAY_FUSE = ("contract",)  # a multiplication with the addition that follows


def as_rows(lanes: np.ndarray) -> np.ndarray:
    """A view whose elements are whole rows, so that compiled code knows their width by its type."""
    return lanes.view([("lanes", lanes.dtype, lanes.shape[-1:])])[..., 0]


class _Row(types.Type):
    def __init__(self, rows: Any) -> None:
        if rows.layout != "C":
            raise TypeError("the rows must be contiguous")
        lanes = rows.dtype.typeof("lanes")
        self.dtype, self.width = lanes.dtype, lanes.nitems
        super().__init__(f"Row({self.dtype}, {self.width})")


@register_model(_Row)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, row: _Row) -> None:
        number = manager.lookup(row.dtype).get_value_type()
        super().__init__(manager, row, ir.VectorType(number, row.width))


def _address(context: Any, builder: Any, array_type: Any, array: Any, row: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    row_type = context.get_value_type(_Row(array_type))
    return builder.gep(builder.bitcast(data, row_type.as_pointer()), [row])


@intrinsic
def load(_typing: Any, array: Any, row: Any) -> Any:
    """array[row], of contiguous `as_rows`."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature.args[0], *arguments)
        return builder.load(address, align=1, typ=context.get_value_type(signature.return_type))

    return _Row(array)(array, types.intp), write


@intrinsic
def store(_typing: Any, array: Any, row: Any, value: Any) -> Any:
    """array[row] = value"""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature.args[0], *arguments[:2])
        builder.store(arguments[2], address, align=1)

    return types.void(array, types.intp, value), write


@type_callable(operator.add)
@type_callable(operator.iadd)
@type_callable(operator.mul)
def _type_of_result(_context: Any) -> Any:
    return lambda first, second: second if isinstance(second, _Row) else None


@lower_builtin(operator.add, _Row, _Row)
@lower_builtin(operator.iadd, _Row, _Row)
def _add(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    return builder.fadd(*arguments, flags=_MAY_FUSE)


@lower_builtin(operator.mul, types.Number, _Row)
def _multiply(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    factor, row = arguments
    factor = context.cast(builder, factor, signature.args[0], signature.args[1].dtype)
    first = builder.insert_element(row.type(None), factor, _INT32(0))
    in_every_lane = builder.shuffle_vector(
        first, first, ir.VectorType(_INT32, row.type.count)(None)
    )
    return builder.fmul(in_every_lane, row, flags=_MAY_FUSE)
