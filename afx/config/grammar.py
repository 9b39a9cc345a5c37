"""Hydra's grammar for an override's value, with words kept as typed and ranges that are exact."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

from antlr4 import CommonTokenStream, InputStream
from hydra.core.override_parser.overrides_parser import create_functions
from hydra.core.override_parser.overrides_visitor import HydraErrorListener, HydraOverrideVisitor
from hydra.core.override_parser.types import ChoiceSweep, Override
from hydra.grammar.gen.OverrideLexer import OverrideLexer
from hydra.grammar.gen.OverrideParser import OverrideParser

from afx.contracts.registry.spelling import Word

MOST_VALUES = 100_000
_KEEP_WORDS = ("choice", "sort", "shuffle", "str")  # the other functions want numbers


def parse_value(text: str) -> Override:
    """Raises a HydraException for what is outside the grammar."""
    lexer = OverrideLexer(InputStream(f"key={text}"))
    parser = OverrideParser(CommonTokenStream(lexer))
    for each in (lexer, parser):
        each.removeErrorListeners()
        each.addErrorListener(HydraErrorListener())
    functions = create_functions()
    functions.functions["range"] = _range
    return _Visitor(functions).visit(parser.override())


class _Visitor(HydraOverrideVisitor):
    def visitPrimitive(self, ctx: Any) -> Any:
        value, holder = super().visitPrimitive(ctx), ctx.parentCtx.parentCtx
        if isinstance(holder, OverrideParser.ListContainerContext):
            is_data = True
        elif isinstance(holder, OverrideParser.FunctionContext):
            is_flag = holder.children[holder.children.index(ctx.parentCtx) - 1].getText().startswith("reverse")
            is_data = value is not None and holder.getChild(0).getText() in _KEEP_WORDS and not is_flag
        else:
            is_data = value is not None
        return _word(ctx, value) if is_data else value

    def visitDictKey(self, ctx: Any) -> Any:
        return _word(ctx, super().visitDictKey(ctx))

    def visitFunction(self, ctx: Any) -> Any:
        if ctx.getChild(0).getText() in ("int", "float", "bool"):  # also of a list or a sweep
            return HydraOverrideVisitor(self.functions).visitFunction(ctx)
        return super().visitFunction(ctx)


def _word(ctx: Any, value: Any) -> Any:
    return Word.of(ctx.getText().strip(), value) if isinstance(value, int | float | None) else value


def _range(start: float, stop: float | None = None, step: float = 1) -> ChoiceSweep:
    """Hydra's own adds up binary fractions, so that it may reach its stop; and in reverse it has other values."""
    given = (0, start, step) if stop is None else (start, stop, step)
    if not step or not all(map(math.isfinite, given)):
        raise ValueError("a range needs finite ends, and a step that is not 0")
    first, end, size = (Fraction(str(number)) for number in given)
    if not 0 < (count := math.ceil((end - first) / size)) <= MOST_VALUES:
        raise ValueError(f"it has {'no' if count <= 0 else f'over {MOST_VALUES}'} values. Check its ends and its step")
    kind = int if all(isinstance(number, int) for number in given) else float
    return ChoiceSweep(list=[kind(first + index * size) for index in range(count)])
