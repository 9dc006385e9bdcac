"""Two mends to Numba: a kernel's parts are compiled once, and always run as the same code."""

from typing import Any

from numba.core.compiler import Compiler
from numba.core.targetconfig import ConfigStack
from numba.core.typing.templates import builtin_registry


class SelfContained(Compiler):  # type: ignore[misc]
    """Builds a kernel that calls its own copies of its callees.

    Each kernel carries such copies, optimised once more, and so rounding a little differently.
    Numba leaves them weak symbols, for which the copy that was loaded first stands in. That is
    another one after a compile than after a load from the cache, and replay must match the cab.
    """

    def compile_extra(self, function: Any) -> Any:
        library = self.state.targetctx.codegen().create_library(function.__qualname__)
        library.enable_object_caching()
        optimise = library._optimize_final_module

        def optimise_and_seal() -> None:
            optimise()
            for callee in library._final_module.functions:
                if callee.name.startswith("_ZN") and callee.linkage.name == "linkonce_odr":
                    callee.linkage = "internal"

        library._optimize_final_module = optimise_and_seal
        self.state.library = library
        return super().compile_extra(function)


def share_among_callers(*, inlined: bool) -> None:
    """Compile the subroutine that was registered last once for each set of argument types.

    Numba compiles it again for each set of its callers' options. Of those it inherits only one:
    whether it is inlined.
    """
    template = builtin_registry.functions[-1]
    build, built = template._get_impl, {}

    def shared(self: Any, arguments: Any, keywords: Any) -> Any:
        inline = inlined or getattr(ConfigStack.top_or_none(), "forceinline", False)
        key = (self.context, tuple(arguments), tuple(keywords.items()), inline)
        if key not in built:
            built[key] = build(self, arguments, keywords)
        return built[key]

    template._get_impl = shared
