const Sparse = SparseMatrixCSC{<:Real}
const Entries =
    Union{Sparse,Diagonal{<:Real},Symmetric{<:Real,<:Sparse},Hermitian{<:Real,<:Sparse}}

# The compressed columns of a symmetric matrix are its compressed rows. Float64 entries with
# Int64 indices are passed as they are.
function set_entries(setter, solver::Solver, matrix::Entries)
    plain = matrix isa SparseMatrixCSC ? matrix : sparse(matrix)
    csc = convert(SparseMatrixCSC{Float64,Int64}, plain)
    rows, numbers = rowvals(csc), nonzeros(csc)
    room = min(length(rows), length(numbers))
    check(setter(solver, size(csc, 2), room, csc.colptr, rows, numbers, 1, HIER_EIG_STORAGE_FULL))
end

function set_block(setter, solver::Solver, vectors)
    if vectors !== nothing
        n, width = size(vectors, 1), size(vectors, 2)
        check(setter(solver, n, width, convert(Array{Float64}, vectors), n))
    end
end

function solve_entries(solver::Solver, A, M, nev, below)
    set_entries(hier_eig_set_matrix_csr64, solver, A)
    if M !== nothing
        set_entries(hier_eig_set_mass_csr64, solver, M)
    end
    return below === nothing ? hier_eig_solve(solver, nev) : hier_eig_solve_below(solver, below)
end

# The loop runs in Julia, so an exception in mul! never crosses the library. It multiplies one
# vector at a time, which every operator type supports.
function solve_products(solver::Solver, A, M, nev, below)
    n = size(A, 1)
    check(hier_eig_set_operator(solver, n, M === nothing ? 0 : HIER_EIG_OFFER_MASS))
    check(below === nothing ? hier_eig_begin(solver, nev) : hier_eig_begin_below(solver, below))
    request, width = Ref{Cint}(HIER_EIG_REQUEST_DONE), Ref{Int64}(0)
    x, y = Ref{Ptr{Float64}}(C_NULL), Ref{Ptr{Float64}}(C_NULL)
    input, output = zeros(n), zeros(n)
    while true
        status = hier_eig_step(solver, request, width, x, y)
        if status != HIER_EIG_SUCCESS || request[] == HIER_EIG_REQUEST_DONE
            return status
        end
        GC.@preserve solver input output for column in 1:width[]
            offset = (column - 1) * n * sizeof(Float64)
            unsafe_copyto!(pointer(input), x[] + offset, n)
            mul!(output, request[] == HIER_EIG_REQUEST_A ? A : M, input)
            unsafe_copyto!(y[] + offset, pointer(output), n)
        end
    end
end

"""
    smallest_eigs(A, M = nothing; nev = 6, options...)

The `nev` algebraically smallest eigenpairs of `A x = λ M x`, ascending. `A` is real symmetric and
`M` positive definite. Each is a sparse matrix, or anything with `size` and `mul!(y, A, x)`.

The result is a named tuple that starts with `values` and `vectors`, so `λ, X = smallest_eigs(A)`
works. It also has `residuals`, `check`, `cuts_cluster`, `method`, `reason`, `iterations` and
`seconds`. Anything short of full success throws a [`HierEigError`](@ref).

The options are `below` (every pair under a bound, in place of `nev`), `tol`, `method`, `certify`,
`ritzvec`, `v0` (start vectors), `deflate`, `threads`, `seed`, `maxiter` and `memory_limit`.
"""
function smallest_eigs(
    A,
    M = nothing;
    nev::Integer = 6,
    below::Union{Nothing,Real} = nothing,
    tol::Real = 1e-8,
    method::Symbol = :auto,
    certify::Bool = false,
    ritzvec::Bool = true,
    v0::Union{Nothing,AbstractVecOrMat} = nothing,
    deflate::Union{Nothing,AbstractVecOrMat} = nothing,
    threads::Integer = 0,
    seed::Integer = 0,
    maxiter::Integer = 0,
    memory_limit::Integer = 0,
)
    n = size(A, 1)
    if size(A, 2) != n || (M !== nothing && (size(M, 1), size(M, 2)) != (n, n))
        throw(DimensionMismatch("A and M must be square, and of one size"))
    end
    if !haskey(METHODS, method)
        throw(ArgumentError("method must be one of $(keys(METHODS))"))
    end
    solver = Solver()
    try
        check(hier_eig_set_tolerance(solver, tol))
        check(hier_eig_set_method(solver, METHODS[method]))
        check(hier_eig_set_certify(solver, certify))
        check(hier_eig_set_values_only(solver, !ritzvec))
        check(hier_eig_set_threads(solver, threads))
        check(hier_eig_set_seed(solver, seed))
        check(hier_eig_set_max_iterations(solver, maxiter))
        check(hier_eig_set_memory_limit(solver, memory_limit))
        set_block(hier_eig_set_start_vectors, solver, v0)
        set_block(hier_eig_set_deflation_vectors, solver, deflate)
        solve = (A isa Entries && M isa Union{Nothing,Entries}) ? solve_entries : solve_products
        return outcome(solver, solve(solver, A, M, nev, below), ritzvec)
    finally
        # The collector cannot see the library's memory, and would be slow to free it.
        finalize(solver)
    end
end
