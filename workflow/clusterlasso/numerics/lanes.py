"""Operations that numba does not vectorise by itself, written for LLVM.

It lowers them to the instructions that the processor has. Their results are the same on any.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES, TABLES, ENTRIES = 16, 32, 256
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


@intrinsic
def count_bits(_typing: Any, word: Any) -> Any:
    return types.uint64(types.uint64), lambda _, builder, __, given: builder.ctpop(given[0])


@intrinsic
def lowest_bit(_typing: Any, word: Any) -> Any:
    defined = ir.Constant(ir.IntType(1), 0)
    return types.uint64(types.uint64), lambda _, builder, __, given: builder.cttz(given[0], defined)


@intrinsic
def add_looked_up(_typing: Any, out: Any, tables: Any, codes: Any, row: Any) -> Any:
    """out[row] += the sum over t of tables[t, codes[row, t]].

    All are contiguous: rows × LANES, TABLES × ENTRIES × LANES, and rows × TABLES in bytes.
    """

    def write(context: Any, builder: Any, signature: Any, given: Any) -> None:
        out, tables, codes = (
            context.make_array(kind)(context, builder, value).data
            for kind, value in zip(signature.args[:3], given, strict=False)
        )
        index = given[3].type
        target = builder.gep(builder.bitcast(out, _VECTOR.as_pointer()), [given[3]])
        entries = builder.bitcast(tables, _VECTOR.as_pointer())
        own = builder.gep(codes, [builder.mul(given[3], index(TABLES))])
        terms = []
        for t in range(TABLES):
            code = builder.zext(builder.load(builder.gep(own, [index(t)])), index)
            place = builder.gep(entries, [builder.add(code, index(t * ENTRIES))])
            terms.append(builder.load(place, align=4, typ=_VECTOR))
            if len(terms) > 4:  # four sums abreast
                terms.append(builder.fadd(terms.pop(0), terms.pop()))
        total = builder.fadd(builder.fadd(*terms[:2]), builder.fadd(*terms[2:]))
        builder.store(
            builder.fadd(builder.load(target, align=4, typ=_VECTOR), total), target, align=4
        )

    return types.void(out, tables, codes, types.intp), write
