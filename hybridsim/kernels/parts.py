"""Compile the *parts* of kernels: the functions that only compiled code calls.

Left to itself, Numba optimises each part together with all that it calls, and turns it into machine
code. Only whole kernels ever run, so here a part goes no further than LLVM's own language.
"""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from numba import typeof, types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.extending import intrinsic, models, register_model, typeof_impl

Class = TypeVar("Class", bound=type)

# These are for what kernels never hold: closures, `with`, whole-array arithmetic, constant tests,
# and memory to be freed.
_IDLE_PASSES = {
    "with_lifting",
    "inline_closure_likes",
    "make_function_op_code_to_jit_function",
    "inline_inlinables",
    "inline_overloads",
    "nopython_rewrites",
    "rewrite_semantic_constants",
    "dead_branch_prune",
    "ir_legalization",
    "annotate_types",
    "nopython_supported_feature_validation",
}


def part(function: Callable[..., Any], options: dict[str, Any], inline: bool) -> Any:
    """Let kernels call `function`. It is compiled once for each set of types."""

    @cache
    def compiled(kinds: tuple[Any, ...]) -> Any:
        flags, target = compiler.Flags(), cpu_target.target_context
        cpu_target.options.parse_as_flags(flags, options | {"nopython": True})
        flags.no_compile = flags.no_cpython_wrapper = True
        library = _Library(target.codegen(), function.__qualname__, inline)
        return compiler.compile_extra(
            cpu_target.typing_context, target, function, kinds, None, flags, {}, library, _Pipeline
        )

    def call(typing: Any, *positional: Any, **named: Any) -> Any:
        result = compiled(tuple(map(types.unliteral, own.bind(*positional, **named).args)))

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            context.add_linking_libs([result.library, *result.library.callees])
            return context.call_internal(builder, result.fndesc, signature, values)

        return result.signature, generate

    own = inspect.signature(function)
    first = inspect.Parameter("typing", inspect.Parameter.POSITIONAL_ONLY)
    return _intrinsic(call, function, inspect.Signature([first, *own.parameters.values()]))


def either(test: Callable[[Any], bool], chosen: Any, otherwise: Any) -> Any:
    """Make a part that is one of two, by a `test` of its first argument's type."""

    def call(typing: Any, *kinds: Any) -> Any:
        return (chosen if test(kinds[0]) else otherwise).__wrapped__(typing, *kinds)

    return _intrinsic(call, chosen, inspect.signature(chosen.__wrapped__))


def passed_whole(bundle: Class) -> Class:
    """Mark a named tuple of arrays. Numba would write out all their fields at every call."""
    typeof_impl.register(bundle)(lambda own, _: Bundle(tuple(map(typeof, own)), bundle))
    return bundle


class Bundle(types.NamedTuple):
    """Numba's type of such a tuple."""


@register_model(Bundle)
class _BundleModel(models.TupleModel):
    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, _: Any, value: Any) -> Any:
        return value

    from_argument = as_argument


def _intrinsic(call: Any, named_like: Any, signature: inspect.Signature) -> Any:
    call.__name__, call.__signature__ = named_like.__name__, signature
    return intrinsic(call)


class _Pipeline(compiler.Compiler):
    def define_pipelines(self) -> Any:
        (manager,) = super().define_pipelines()
        manager.passes = [each for each in manager.passes if each[0].name() not in _IDLE_PASSES]
        manager.finalize()
        return [manager]


class _Library(JITCodeLibrary):
    """A part is still simplified on its own. That decides which products are fused, and so bits."""

    def __init__(self, codegen: Any, name: str, inline: bool) -> None:
        super().__init__(codegen, name)
        self._inline = inline

    def add_ir_module(self, ir_module: Any) -> None:
        for function in ir_module.functions:
            if self._inline and function.blocks:
                function.attributes.add("alwaysinline")
        super().add_ir_module(ir_module)

    @property
    def callees(self) -> list[Any]:
        return list(dict.fromkeys(self._linking_libraries))

    def finalize(self) -> None:
        """Its callees are not copied into it. The kernel links each part once."""
        self._finalized = True
