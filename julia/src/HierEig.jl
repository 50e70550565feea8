"""
Eigenpairs of large sparse symmetric and Hermitian pencils, through `libhier_eig`.

[`smallest_eigs`](@ref) covers most uses, [`HierEig.solve`](@ref) finds any part of the spectrum,
and [`HierEig.eigs`](@ref) stands in for Arpack.jl's. Every C function is also here under its own
name, and takes a [`Solver`](@ref) as its handle.
"""
module HierEig

import Libdl
using LinearAlgebra: Adjoint, Diagonal, Hermitian, I, SymTridiagonal, Symmetric, Transpose,
    Tridiagonal, UniformScaling, dot, mul!, norm
using SparseArrays: SparseMatrixCSC, nonzeros, rowvals, sparse

export HierEigError, smallest_eigs

const LIBRARY = Ref{Ptr{Cvoid}}(C_NULL)

# The library is opened at the first call, so that the package precompiles without it.
function address(name::Symbol)
    if LIBRARY[] == C_NULL
        LIBRARY[] = Libdl.dlopen(get(ENV, "HIER_EIG_LIBRARY", "libhier_eig"))
    end
    return Libdl.dlsym(LIBRARY[], name)
end

# Defines the function `name(argument::CType, ...)::CType`. The library never touches Julia's heap
# except through its arguments, so where Julia allows it, other threads may collect garbage
# during the call.
macro foreign(signature)
    (name, arguments...), result = signature.args[1].args, signature.args[2]
    call = :($(Expr(:$, :pointer))($(arguments...))::$result)
    options = VERSION >= v"1.12" ? [:(gc_safe = true)] : []
    return esc(quote
        function $name($((argument.args[1] for argument in arguments)...))
            pointer = address($(QuoteNode(name)))
            return @ccall $(options...) $call
        end
    end)
end

include("abi.jl")
include("solver.jl")
include("progress.jl")
include("solve.jl")
include("eigs.jl")

end
