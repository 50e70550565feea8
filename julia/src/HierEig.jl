"""
The smallest eigenpairs of large sparse symmetric matrices, through `libhier_eig`.

[`smallest_eigs`](@ref) covers most uses. Every C function is also here under its own name, and
takes a [`Solver`](@ref) as its handle.
"""
module HierEig

import Libdl
using LinearAlgebra: Diagonal, Hermitian, Symmetric, mul!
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

include("abi.jl")
include("solver.jl")
include("eigs.jl")

end
