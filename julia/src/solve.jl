const Stored = Union{SparseMatrixCSC,StridedMatrix,Diagonal,SymTridiagonal,Tridiagonal}

has_entries(::Any) = false
has_entries(::Union{Nothing,Stored}) = true
has_entries(view::Union{Symmetric,Hermitian,Adjoint,Transpose}) = has_entries(parent(view))

# An operator that does not tell its element type is taken as real.
is_complex(operand) = operand !== nothing && eltype(operand) <: Complex

as_matrix(M, n) = M
as_matrix(M::UniformScaling, n) = M == I ? nothing : Diagonal(fill(M.λ, n))

# The compressed columns of a Hermitian matrix are the conjugates of its compressed rows. Float64
# entries with Int64 indices are passed as they are.
function set_entries(real_setter, complex_setter, solver::Solver, matrix)
    T = is_complex(matrix) ? ComplexF64 : Float64
    csc = convert(SparseMatrixCSC{T,Int64}, matrix isa SparseMatrixCSC ? matrix : sparse(matrix))
    rows, numbers = rowvals(csc), conj(nonzeros(csc))
    room = min(length(rows), length(numbers))
    setter = is_complex(matrix) ? complex_setter : real_setter
    check(setter(solver, size(csc, 2), room, csc.colptr, rows, numbers, 1, HIER_EIG_STORAGE_FULL))
end

function set_block(setter, solver::Solver, vectors, T = Float64)
    if vectors !== nothing
        n, width = size(vectors, 1), size(vectors, 2)
        check(setter(solver, n, width, convert(Array{T}, vectors), n))
    end
end

function set_vectors(real_setter, complex_setter, solver::Solver, vectors)
    is_complex(vectors) || return set_block(real_setter, solver, vectors)
    return set_block(complex_setter, solver, vectors, ComplexF64)
end

# The C functions that solve on entries and that begin a loop, and their arguments.
function request(nev, below, between, near, largest, buckling)
    if largest + count(!isnothing, (below, between, near, buckling)) > 1
        throw(ArgumentError("below, between, near, largest and buckling exclude each other"))
    end
    below === nothing || return hier_eig_solve_below, hier_eig_begin_below, (below,)
    between === nothing || return hier_eig_solve_between, hier_eig_begin_between, between
    near === nothing || return hier_eig_solve_nearest, hier_eig_begin_nearest, (nev, near)
    buckling === nothing || return hier_eig_solve_buckling, hier_eig_begin_buckling, (nev,)
    largest && return hier_eig_solve_largest, hier_eig_begin_largest, (nev,)
    return hier_eig_solve, hier_eig_begin, (nev,)
end

# A real operator in a complex problem may know only real vectors.
function apply!(output, operator, input)
    if eltype(input) <: Real || is_complex(operator)
        return mul!(output, operator, input)
    end
    re, im = (mul!(similar(x), operator, x) for x in (real(input), imag(input)))
    return output .= complex.(re, im)
end

# The loop runs in Julia, so an exception in mul! never crosses the library. It multiplies one
# vector at a time, which every operator type supports.
function answer_requests(shielded, solver::Solver, A, M, ::Type{T}) where {T}
    n = size(A, 1)
    operation, width = Ref{Cint}(HIER_EIG_REQUEST_DONE), Ref{Int64}(0)
    x, y = Ref{Ptr{Float64}}(C_NULL), Ref{Ptr{Float64}}(C_NULL)
    input, output = zeros(T, n), zeros(T, n)
    while true
        status = shielded(() -> hier_eig_step(solver, operation, width, x, y))
        if status != HIER_EIG_SUCCESS || operation[] == HIER_EIG_REQUEST_DONE
            return status
        end
        GC.@preserve solver input output for column in 1:width[]
            offset = (column - 1) * n * sizeof(T)
            unsafe_copyto!(pointer(input), Ptr{T}(x[] + offset), n)
            apply!(output, operation[] == HIER_EIG_REQUEST_A ? A : M, input)
            unsafe_copyto!(Ptr{T}(y[] + offset), pointer(output), n)
        end
    end
end

"""
    HierEig.solve(A, M = I; nev = 6, options...)

Eigenpairs of `A x = λ M x`, ascending: the `nev` smallest, unless a keyword asks for another part
of the spectrum. `A` is symmetric or Hermitian, and `M` positive semidefinite. Each is a matrix, or
anything with `size` and `mul!(y, A, x)`.

| Keyword | Finds |
|:--|:--|
| `near = σ`, `largest = true` | the `nev` nearest to `σ`, or the `nev` largest |
| `below = b`, `between = (a, b)` | all with `λ < b`, or with `a ≤ λ < b` |
| `buckling = G` | the `nev` lowest positive `λ` of `A x = λ G x` |

The options are `tol`, `method`, `certify`, `ritzvec`, `v0` (start vectors), `deflate`,
`coordinates`, `near_null`, `threads`, `seed`, `maxiter`, `memory_limit` and `progress`. That is a
function of a named tuple `(phase, converged, wanted, seconds)`, which cancels by returning `true`.

The result is a named tuple that starts with `values` and `vectors`, so `λ, X = solve(A)` works. It
also has `error_bounds`, `residuals`, `positions`, `check`, `cuts_cluster`, `method`, `reason`,
`iterations`, `seconds`, `products`, `empty_rows` and `asymmetry`. Anything short of full success
throws a [`HierEigError`](@ref).
"""
function solve(
    A,
    M = nothing;
    nev::Integer = 6,
    below::Union{Nothing,Real} = nothing,
    between::Union{Nothing,Tuple{Real,Real}} = nothing,
    near::Union{Nothing,Real} = nothing,
    largest::Bool = false,
    buckling = nothing,
    tol::Real = 1e-8,
    method::Symbol = :auto,
    certify::Bool = false,
    ritzvec::Bool = true,
    v0::Union{Nothing,AbstractVecOrMat} = nothing,
    deflate::Union{Nothing,AbstractVecOrMat} = nothing,
    coordinates::Union{Nothing,AbstractVecOrMat{<:Real}} = nothing,
    near_null::Union{Nothing,AbstractVecOrMat{<:Real}} = nothing,
    threads::Integer = 0,
    seed::Integer = 0,
    maxiter::Integer = 0,
    memory_limit::Integer = 0,
    progress = nothing,
)
    # Compiled once, and not again for each type of matrix: all of the work is in the library.
    @nospecialize
    n = size(A, 1)
    mass = as_matrix(M, n)
    if mass !== nothing && buckling !== nothing
        throw(ArgumentError("buckling takes G in place of M"))
    end
    B = buckling === nothing ? mass : buckling
    if size(A, 2) != n || (B !== nothing && (size(B, 1), size(B, 2)) != (n, n))
        throw(DimensionMismatch("A and M must be square, and of one size"))
    end
    if near_null !== nothing && size(near_null, 1) != n
        throw(DimensionMismatch("near_null must have as many rows as A"))
    end
    if !haskey(METHODS, method)
        throw(ArgumentError("method must be one of $(keys(METHODS))"))
    end
    on_entries, on_products, arguments = request(nev, below, between, near, largest, buckling)
    T = is_complex(A) || is_complex(B) ? ComplexF64 : Float64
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
        set_vectors(hier_eig_set_start_vectors, hier_eig_set_complex_start_vectors, solver, v0)
        set_vectors(
            hier_eig_set_deflation_vectors, hier_eig_set_complex_deflation_vectors, solver, deflate)
        set_block(hier_eig_set_coordinates, solver, coordinates)
        set_block(hier_eig_set_near_null_vectors, solver, near_null)
        return watched(solver, progress) do shielded
            if has_entries(A) && has_entries(B)
                set_entries(hier_eig_set_matrix_csr64, hier_eig_set_complex_matrix_csr64, solver, A)
                if B !== nothing
                    set_entries(hier_eig_set_mass_csr64, hier_eig_set_complex_mass_csr64, solver, B)
                end
                status = shielded(() -> on_entries(solver, arguments...))
            else
                declare = T <: Complex ? hier_eig_set_complex_operator : hier_eig_set_operator
                check(declare(solver, n, B === nothing ? 0 : HIER_EIG_OFFER_MASS))
                check(on_products(solver, arguments...))
                status = answer_requests(shielded, solver, A, B, T)
            end
            outcome(solver, status, T, ritzvec)
        end
    finally
        # The collector cannot see the library's memory, and would be slow to free it.
        finalize(solver)
    end
end

"""
    smallest_eigs(A, M = I; nev = 6, options...)

The `nev` algebraically smallest eigenpairs of `A x = λ M x`, ascending, as in `λ, X =
smallest_eigs(A)`. The options and the result are those of [`HierEig.solve`](@ref).
"""
smallest_eigs(A, M = nothing; options...) = solve(A, M; options...)
