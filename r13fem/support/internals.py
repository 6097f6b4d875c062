"""Every use of DOLFINx and FFCx beyond their public interfaces.

A new release of either may break these functions, which is why r13fem needs DOLFINx 0.11 and no
other. Each docstring says why the public interface does not serve.
"""

import ctypes
from collections.abc import Callable, Mapping
from copy import copy
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any, NamedTuple

from mpi4py import MPI

import ffcx.codegeneration.jit
import ffcx.naming
import numpy as np
import ufl
from dolfinx import cpp, fem, mesh
from dolfinx.fem.forms import form_cpp_creator
from petsc4py import PETSc
from ufl.algorithms.analysis import extract_coefficients, extract_constants
from ufl.core.expr import Expr


class Kernel(NamedTuple):
    """A compiled form or expression, with the spaces, functions and constants that it takes."""

    name: str
    module: Any
    spaces: list[Any]
    functions: list[Any]
    constants: list[Any]

    @property
    def code(self) -> Any:
        return getattr(self.module.lib, self.name)

    @property
    def address(self) -> Any:
        return self.module.ffi.cast("uintptr_t", self.module.ffi.addressof(self.code))

    def mapped(self, replace: Callable[[Any], Any]) -> "Kernel":
        """The same code for other inputs."""
        return Kernel(self.name, self.module, *(list(map(replace, group)) for group in self[2:]))


def compile_together(
    forms: list[ufl.Form], ffcx_options: Mapping[str, Any], jit_options: Mapping[str, Any]
) -> list[Kernel]:
    """Compile forms into one module. The public `compile_form` starts the C compiler for each."""
    codes, module, _ = ffcx.codegeneration.jit.compile_forms(forms, ffcx_options, **jit_options)
    kernels = []
    for form, code in zip(forms, codes, strict=True):
        spaces = [argument.ufl_function_space() for argument in form.arguments()]
        kernels.append(_kernel(code, module, spaces, form.coefficients(), form.constants()))
    return kernels


def compile_at_points(
    expression: Expr,
    points: np.ndarray,
    ffcx_options: Mapping[str, Any],
    jit_options: Mapping[str, Any],
) -> Kernel:
    """Compile an expression. The public `Expression` does not tell which module holds its code."""
    (code,), module, _ = ffcx.codegeneration.jit.compile_expressions(
        [(expression, points)], {**ffcx_options, "scalar_type": np.float64}, **jit_options
    )
    functions, constants = extract_coefficients(expression), extract_constants(expression)
    return _kernel(code, module, [], functions, constants)


def _kernel(code: Any, module: Any, spaces: list[Any], functions: Any, constants: Any) -> Kernel:
    name = next(name for name in dir(module.lib) if getattr(module.lib, name) == code)
    used = [functions[code.original_coefficient_positions[i]] for i in range(code.num_coefficients)]
    return Kernel(name, module, spaces, used, list(constants))


def load_kernels(path: Path) -> Any:
    """A module that FFCx has compiled. FFCx itself finds it only from the forms."""
    spec: Any = spec_from_file_location(path.name.partition(".")[0], path)
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def create_form(kernel: Kernel, domain: Any, subdomains: dict[Any, Any]) -> fem.Form:
    """Make a DOLFINx form of a kernel.

    The public `create_form` needs the UFL form, and keeping that would keep its first mesh alive.
    """
    form = form_cpp_creator(np.float64)(
        kernel.address,
        [space._cpp_object for space in kernel.spaces],
        {f"w{i}": function._cpp_object for i, function in enumerate(kernel.functions)},
        {f"c{i}": constant._cpp_object for i, constant in enumerate(kernel.constants)},
        subdomains,
        [],
        domain._cpp_object,
    )
    return fem.Form(form, kernel.code)


def create_expression(kernel: Kernel) -> fem.Expression:
    """Make a DOLFINx expression of a kernel. The public constructor takes only UFL."""
    inputs = ([x._cpp_object for x in group] for group in (kernel.functions, kernel.constants))
    expression = object.__new__(fem.Expression)
    compiled = cpp.fem.create_expression_float64(kernel.address, *inputs, [], None)
    vars(expression).update(_cpp_object=compiled, _argument_space=None)
    return expression


def add_to_matrix(matrix: PETSc.Mat, form: fem.Form) -> None:
    """Assemble a form into a matrix. The public `assemble_matrix` is slow to import.

    Its module loads a C parser.
    """
    packed = fem.pack_constants(form), fem.pack_coefficients(form)
    cpp.fem.petsc.assemble_matrix(matrix, form._cpp_object, *packed, [])


def signature(objects: list[Any], tag: str) -> str:
    """FFCx's name for forms or expressions. UFL's public signature serves forms alone."""
    return ffcx.naming.compute_signature(objects, tag)


def empty_matrix(comm: MPI.Comm, pattern: Any) -> PETSc.Mat:
    """Allocate a matrix with this sparsity pattern, on this communicator.

    The public `create_matrix` takes only one form's pattern, and the mesh's own communicator.
    """
    # DOLFINx 0.11 never lets go of the Python object that it returns, so move to another handle.
    leaked = cpp.la.petsc.create_matrix(comm, pattern)
    matrix = copy(leaked)
    leaked.destroy()
    return matrix


def drop_workspace(product: PETSc.Mat) -> None:
    """Free the workspace that PETSc keeps for repeating a matrix product.

    It is several times the size of the product, and petsc4py has no call to free it.
    """
    ctypes.CDLL(PETSc.__file__).MatProductClear(ctypes.c_void_p(product.handle))


def destinations(ranks: np.ndarray, offsets: np.ndarray) -> Any:
    """What a partitioner returns. DOLFINx 0.11 does not unwrap the public adjacency list."""
    return cpp.graph.AdjacencyList_int32(ranks, offsets)


def with_points(domain: mesh.Mesh, x: np.ndarray) -> mesh.Mesh:
    """A mesh with its nodes elsewhere. The public `create_mesh` would number its cells anew."""
    old, element = domain.geometry, domain.ufl_domain().ufl_coordinate_element()
    numbers = np.asarray(old.input_global_indices)
    new = mesh.create_geometry(old.index_map(), old.dofmaps[0], old.cmaps[0], x, numbers)
    moved = cpp.mesh.Mesh_float64(domain.comm, domain.topology._cpp_object, new._cpp_object)
    return mesh.Mesh(moved, ufl.Mesh(element))
