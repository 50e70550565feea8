"""
A failure in the library: its `status`, a `HIER_EIG_` constant, and its `message`. If the solve
ended short, `partial` holds the pairs that converged, in the form of a result; else `nothing`.
"""
struct HierEigError <: Exception
    status::Cint
    message::String
    partial::Any
end

function Base.showerror(io::IO, failure::HierEigError)
    print(io, unsafe_string(hier_eig_status_name(failure.status)), ": ", failure.message)
end

# The message belongs to the thread, so it is read before anything can switch tasks.
function check(status)
    if status != HIER_EIG_SUCCESS
        throw(HierEigError(status, unsafe_string(hier_eig_last_error()), nothing))
    end
    return nothing
end

"""
    Solver()

A `hier_eig_solver` handle. The garbage collector frees it; `finalize(solver)` does so at once.
"""
mutable struct Solver
    handle::Ptr{Cvoid}

    function Solver()
        handle = Ref{Ptr{Cvoid}}(C_NULL)
        check(hier_eig_create(handle))
        return finalizer(release, new(handle[]))
    end
end

function release(solver::Solver)
    hier_eig_free(solver.handle)
    solver.handle = C_NULL
    return nothing
end

# With this, ccall keeps the solver alive for the length of the call.
Base.unsafe_convert(::Type{Ptr{Cvoid}}, solver::Solver) = solver.handle

# The one value that a getter stores.
function stored(getter, ::Type{T}, solver::Solver) where {T}
    output = Ref{T}()
    check(getter(solver, output))
    return output[]
end

const METHODS = (
    auto = HIER_EIG_METHOD_AUTO,
    hierarchical = HIER_EIG_METHOD_HIERARCHICAL,
    direct = HIER_EIG_METHOD_DIRECT,
    filtered = HIER_EIG_METHOD_FILTERED,
    dense = HIER_EIG_METHOD_DENSE,
)

const CHECKS = (
    unchecked = HIER_EIG_CHECK_UNCHECKED,
    search = HIER_EIG_CHECK_SEARCH,
    inertia = HIER_EIG_CHECK_INERTIA,
    full_spectrum = HIER_EIG_CHECK_FULL_SPECTRUM,
)

function name_of(names, code)
    for (name, value) in pairs(names)
        if value == code
            return name
        end
    end
    return :unknown
end

# One number for each pair.
function per_pair(getter, ::Type{T}, solver::Solver) where {T}
    output = Vector{T}(undef, stored(hier_eig_get_count, Int64, solver))
    check(getter(solver, length(output), output))
    return output
end

function result(solver::Solver, ::Type{T}, with_vectors::Bool) where {T}
    n = stored(hier_eig_get_size, Int64, solver)
    lambda = per_pair(hier_eig_get_eigenvalues, Float64, solver)
    vectors = Matrix{T}(undef, n, with_vectors ? length(lambda) : 0)
    getter = T <: Complex ? hier_eig_get_complex_eigenvectors : hier_eig_get_eigenvectors
    check(getter(solver, size(vectors, 2), vectors, n))
    reason = GC.@preserve solver unsafe_string(stored(hier_eig_get_reason, Cstring, solver))
    products = Ref{Int64}()
    check(hier_eig_get_products(solver, HIER_EIG_REQUEST_A, products))
    return (
        values = lambda,
        vectors = vectors,
        residuals = per_pair(hier_eig_get_residuals, Float64, solver),
        check = name_of(CHECKS, stored(hier_eig_get_check, Cint, solver)),
        cuts_cluster = stored(hier_eig_get_cuts_cluster, Cint, solver) != 0,
        method = name_of(METHODS, stored(hier_eig_get_method, Cint, solver)),
        reason = reason,
        iterations = stored(hier_eig_get_iterations, Int64, solver),
        seconds = stored(hier_eig_get_seconds, Float64, solver),
        error_bounds = per_pair(hier_eig_get_error_bounds, Float64, solver),
        positions = per_pair(hier_eig_get_positions, Int64, solver) .+ 1,
        products = products[],
        empty_rows = stored(hier_eig_get_empty_rows, Int64, solver),
        asymmetry = stored(hier_eig_get_asymmetry, Float64, solver),
    )
end

# The result of a solve that ended with this status, or the error with what did converge.
function outcome(solver::Solver, status, ::Type{T}, with_vectors::Bool) where {T}
    if status in (HIER_EIG_NOT_CONVERGED, HIER_EIG_CANCELLED, HIER_EIG_NOT_CERTIFIED)
        message = unsafe_string(hier_eig_last_error())
        throw(HierEigError(status, message, result(solver, T, with_vectors)))
    end
    check(status)
    return result(solver, T, with_vectors)
end
