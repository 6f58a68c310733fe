"""The values of parameters, as one instance of a subcircuit sees them.

A name means the instance line's value, else the subcircuit's last, else whatever it means where the instance stands.
That is the rule of IBIS-ISS, ngspice and LTspice. HSPICE lets the outermost value win unless told otherwise, so a
file that does not say which it wants draws a warning wherever the two differ.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._diagnostics.source import Token
from icm2spice._formats.spice import numbers
from icm2spice._formats.spice.arithmetic import CONSTANTS, FUNCTIONS, OPERATORS
from icm2spice._formats.spice.blocks import Block, Guard
from icm2spice._formats.spice.cards import Parameter, unquoted
from icm2spice._formats.spice.expressions import Call, Chain, ExpressionError, Tree, parse
from icm2spice._formats.spice.faults import CardError
from icm2spice._support.wording import counted

_DEEPEST_EVALUATION = 200
"""Operations within operations, through all functions. Python's own stack ends at a few times this."""
_MOST_FUNCTION_STEPS = 1_000_000
"""In one file. Functions that each call the last one twice would otherwise never end."""


@dataclass(eq=False)
class _Binding:
    name: str
    formula: Token
    scope: Scope
    """In which the formula is read."""
    arguments: tuple[str, ...] | None = None
    value: float | None = None
    error: CardError | None = None
    is_override: bool = False
    reads: set[_Binding] = field(default_factory=set)


class _NotYetKnownError(Exception):
    def __init__(self, binding: _Binding) -> None:
        self.binding = binding


class Context:
    """What the scopes of one file share."""

    def __init__(self, overrides: Mapping[str, float], hierarchy: str, reporter: Reporter) -> None:
        """`overrides` are the user's, by names in lower case. `hierarchy` is the file's PARHIER, if any."""
        self.overrides = overrides
        self.hierarchy = hierarchy
        self.reporter = reporter
        self.used_overrides: set[str] = set()
        self.lookups = 0
        self.function_steps = 0
        self.reads: set[_Binding] = set()
        """The parameters that cards have named."""

    def forget_reads(self) -> None:
        self.reads.clear()


class Scope:
    def __init__(
        self,
        block: Block,
        parent: Scope | None,
        context: Context,
        given: Sequence[Parameter] = (),
        is_chosen: bool = False,
    ) -> None:
        """`given` are the instance line's. The user's values hold in the file's own scope and in a chosen one."""
        self.block = block
        self.parent = parent
        self.context = context
        self._bindings: dict[str, _Binding] = {}
        fixed = {own.name.text.lower(): _bound(own, parent or self) for own in given}
        for name, value in context.overrides.items() if is_chosen or not parent else ():
            fixed[name] = _Binding(name, Token(name, block.where), self, value=value, is_override=True)
        # A condition may depend on any parameter that has none, and on earlier ones that have.
        positions: dict[str, int] = {}
        for position, (guard, parameter) in sorted(enumerate(block.settings), key=lambda own: own[1][0] is not None):
            if (name := parameter.name.text.lower()) not in fixed:
                if guard:
                    self._bindings |= fixed
                if self.holds(guard) and position >= positions.get(name, 0):
                    self._bindings[name], positions[name] = _bound(parameter, self), position
        self._bindings |= fixed

    def inner(self, block: Block, given: Sequence[Parameter] = (), is_chosen: bool = False) -> Scope:
        return Scope(block, self, self.context, given, is_chosen)

    def of(self, block: Block) -> Scope:
        """The scope of the enclosing instance of `block`."""
        scope = self
        while scope.block is not block and scope.parent:
            scope = scope.parent
        return scope

    def values_read(self) -> dict[str, float]:
        """The parameters in force here that any card has read, directly or through others."""
        reached, waiting = set(self.context.reads), list(self.context.reads)
        while waiting:
            waiting += (new := waiting.pop().reads - reached)
            reached |= new
        return {own.name: own.value for own in reached if own.value is not None and self._find(own.name) is own}

    def defines(self, name: str) -> bool:
        return self._find(name.lower()) is not None

    def has_evaluated(self, name: str) -> bool:
        return bool((binding := self._find(name.lower())) and (binding.value is not None or binding.error))

    def is_overridden(self, name: str) -> bool:
        return bool((binding := self._find(name.lower())) and binding.is_override)

    def holds(self, guard: Guard | None) -> bool:
        """Whether the cards in this branch of an `.if` count."""
        tests = []
        while guard:
            tests.append(guard)
            guard = guard.outer
        return all(bool(self.value(test.condition)) == test.wanted for test in reversed(tests))

    def value(self, formula: Token, variables: Mapping[str, float] | None = None) -> float:
        """Of a number or an expression. Raises CardError."""
        if (number := numbers.evaluate(formula.text)) is not None:
            numbers.doubt_suffix(formula, self.context.reporter)
            return number
        # Parameters wait on a list and not on Python's stack, so a chain of them may have any length.
        waiting = {_Binding("", formula, self): None}
        while True:
            binding = next(reversed(waiting))
            try:
                binding.value = binding.scope._evaluated(binding, {} if len(waiting) > 1 else variables or {})
            except _NotYetKnownError as needed:
                if needed.binding not in waiting:
                    waiting[needed.binding] = None
                    continue
                binding.error = CardError(
                    Code.CYCLE, binding.formula.where, f"parameter {quoted(needed.binding.name)} depends on itself"
                )
            except CardError as error:
                binding.error = error
            waiting.popitem()
            if not waiting:
                if binding.error:
                    raise binding.error.with_traceback(None)
                assert binding.value is not None
                self.context.reads |= binding.reads
                return binding.value

    def _evaluated(self, binding: _Binding, variables: Mapping[str, float]) -> float:
        formula = binding.formula
        numbers.doubt_suffix(formula, self.context.reporter)
        try:
            value = self._compute(parse(formula.text), variables, binding, 0)
            if isinstance(value, float) and not math.isfinite(value):
                raise OverflowError
        except ExpressionError as error:
            raise CardError(error.code, formula.where, error.message, error.hint) from None
        except (ArithmeticError, ValueError) as error:
            problem = "divides by zero" if isinstance(error, ZeroDivisionError) else "has no finite, real value"
            raise CardError(Code.BAD_VALUE, formula.where, f"{quoted(unquoted(formula.text))} {problem}") from None
        return value

    def _compute(self, tree: Tree, variables: Mapping[str, float], owner: _Binding, depth: int) -> float:
        if owner.arguments is not None:
            self.context.function_steps += 1
        if depth > _DEEPEST_EVALUATION or self.context.function_steps > _MOST_FUNCTION_STEPS:
            raise ExpressionError(Code.LIMIT, "the expansion of functions is past the limit", "does one call itself?")
        if isinstance(tree, str):
            return variables[tree] if tree in variables else self._parameter(tree, owner)
        if isinstance(tree, Chain):
            value = self._compute(tree.first, variables, owner, depth + 1)
            for operator, operand in tree.rest:
                value = _real(OPERATORS[operator](value, self._compute(operand, variables, owner, depth + 1)))
            return value
        return self._call(tree, variables, owner, depth + 1) if isinstance(tree, Call) else tree

    def _call(self, call: Call, variables: Mapping[str, float], owner: _Binding, depth: int) -> float:
        name, count = call.name, len(call.arguments)
        if (name, count) == ("if", 3):
            taken = 1 if self._compute(call.arguments[0], variables, owner, depth) else 2
            return self._compute(call.arguments[taken], variables, owner, depth)
        own = self._find(name)
        arguments = own.arguments if own and own.arguments is not None and len(own.arguments) == count else None
        if arguments is None and (name, count) not in FUNCTIONS:
            message = f"there is no function {quoted(name)} of {counted(count, 'argument')}"
            if name in ("v", "i"):
                message = "a value that depends on a voltage or a current is not linear"
            raise ExpressionError(Code.UNSUPPORTED, message)
        values = [self._compute(argument, variables, owner, depth) for argument in call.arguments]
        if own and arguments is not None:
            owner.reads.add(own)
            return own.scope._compute(parse(own.formula.text), dict(zip(arguments, values, strict=True)), own, depth)
        if name == "pow" and isinstance(values[1], float) and not values[1].is_integer():
            message = f"pow is taken to the power {values[1]:g}; HSPICE would drop the fraction"
            self.context.reporter.report(Code.AMBIGUOUS, owner.formula.where, message, "write ** or pwr")
        return _real(FUNCTIONS[name, count](*values))

    def _find(self, name: str) -> _Binding | None:
        scope: Scope | None = self
        while scope and name not in scope._bindings:
            scope = scope.parent
        return scope._bindings[name] if scope else None

    def _parameter(self, name: str, owner: _Binding) -> float:
        self.context.lookups += 1
        scope: Scope | None = self
        found: list[_Binding] = []
        while scope:
            # In `len=len`, the second is the one outside.
            if (binding := scope._bindings.get(name)) and binding.arguments is None and binding is not owner:
                found.append(binding)
            scope = scope.parent
        if not found:
            return self._constant(name, owner)
        takes_outermost = self.context.hierarchy == "global" and not found[0].is_override
        binding = found[-1 if takes_outermost else 0]
        value = _known(binding)
        if binding.is_override:
            self.context.used_overrides.add(name)
        elif len(found) > 1 and not self.context.hierarchy:
            self._doubt(binding, found[-1])
        owner.reads.add(binding)
        return value

    def _constant(self, name: str, owner: _Binding) -> float:
        if name in CONSTANTS:
            return CONSTANTS[name]
        if name == owner.name:
            raise ExpressionError(Code.CYCLE, f"parameter {quoted(name)} depends on itself")
        if name in ("hertz", "time", "temper"):
            raise ExpressionError(Code.UNSUPPORTED, f"a value that depends on {name.upper()} is not supported")
        hint = self.context.reporter.suggest(Code.UNKNOWN_NAME, name, self._bindings)
        raise ExpressionError(
            Code.UNKNOWN_NAME,
            f"parameter {quoted(name)} is not defined",
            hint or f"give it with --param {name[:40]}=VALUE",
        )

    def _doubt(self, inner: _Binding, outer: _Binding) -> None:
        """Only a value at the top of the file is doubted: passing parameters down by their own names is ordinary."""
        is_the_files = not outer.scope.parent and outer.scope._bindings.get(outer.name) is outer
        if not is_the_files or outer.is_override or outer.error or _known(outer) == inner.value:
            return
        message = (
            f"parameter {quoted(inner.name)} is taken as {inner.value:g}; HSPICE by default would take "
            f"the outer value, {outer.value:g}"
        )
        hint = "say which with .option PARHIER=LOCAL or PARHIER=GLOBAL, or rename one"
        self.context.reporter.report(Code.AMBIGUOUS, inner.formula.where, message, hint)


def _bound(parameter: Parameter, scope: Scope) -> _Binding:
    return _Binding(parameter.name.text.lower(), parameter.value.whole(), scope, parameter.arguments)


def _known(binding: _Binding) -> float:
    if binding.error:
        raise binding.error.with_traceback(None)
    if binding.value is None:
        raise _NotYetKnownError(binding)
    return binding.value


def _real(value: float) -> float:
    """Comparisons give truth values, and rounding gives integers of any size."""
    return float(value) if isinstance(value, int) else value
