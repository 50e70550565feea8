# Arpack.jl's interface. Each of its selections is made of solves for parts of the spectrum.

# The library's tolerance must be below 1, and one near it would not tell eigenvalues apart.
const LOOSEST = 0.1
# Enough to learn the sign of an eigenvalue.
const SIGN_TOLERANCE = 0.01
# Steps of the power method that guess which end is the larger. A wrong guess costs only time.
const POWER_STEPS = 10
# Vectors from two solves are orthogonal to about tol times their eigenvalues' size over their gap.
# So ends that are closer than this, relatively, are made orthogonal by deflation.
const SEPARATE = 0.5

# A + shift B, by its products.
struct Shifted{T}
    A::Any
    B::Any
    shift::Float64
end
Base.size(shifted::Shifted, dimension::Integer) = size(shifted.A, dimension)
Base.eltype(::Type{Shifted{T}}) where {T} = T
function apply!(output, shifted::Shifted, input)
    apply!(output, shifted.A, input)
    return output .+= shifted.shift .* weighted(shifted.B, input)
end

weighted(B, x) = B === nothing ? x : apply!(similar(x), B, x)

# A pencil, the options of its solves, and what they have cost and lacked so far.
mutable struct Spectrum{T}
    A::Any
    B::Any
    options::Any
    iterations::Int
    products::Int
    failure::Union{Nothing,HierEigError}
end

# The values and vectors that converge in one solve.
function part(spectrum::Spectrum; wanted...)
    found = try
        solve(spectrum.A, spectrum.B; spectrum.options..., wanted...)
    catch failure
        failure isa HierEigError && failure.partial !== nothing || rethrow()
        # ARPACK has no such check at all, so its callers expect the pairs.
        if failure.status == HIER_EIG_NOT_CERTIFIED
            @warn "Eigenvalues may be missing: $(failure.message)"
        else
            spectrum.failure = failure
        end
        failure.partial
    end
    spectrum.iterations += found.iterations
    spectrum.products += found.products
    return found.values, found.vectors
end

# These pairs from one end, with `nev` from the other.
function with_other_end(spectrum::Spectrum, (values, vectors), nev, largest)
    nev = min(nev, size(vectors, 1) - length(values))
    nev > 0 && spectrum.failure === nothing || return values, vectors
    more, others = part(spectrum; nev, largest)
    gap = largest ? minimum(more; init = Inf) - values[end] : values[1] - maximum(more; init = -Inf)
    if gap <= SEPARATE * maximum(abs, [values; more])
        more, others = part(spectrum; nev, largest, deflate = vectors)
    end
    return [values; more], [vectors others]
end

# The other end is often a cluster near zero. Shifted by the least magnitude found, it is cheap.
function largest_magnitude(spectrum::Spectrum{T}, nev) where {T}
    A, B = spectrum.A, spectrum.B
    x = T[sin(Float64(i)^2) for i in 1:size(A, 1)]
    for _ in 1:POWER_STEPS
        x = apply!(similar(x), A, x / max(norm(x), floatmin()))
    end
    largest = real(dot(x, apply!(similar(x), A, x))) >= 0
    values, vectors = part(spectrum; nev, largest)
    side = largest ? 1 : -1
    least = minimum(side .* values; init = Inf)
    if spectrum.failure === nothing && least > 0
        shifted = has_entries(A) && has_entries(B) ? A + side * least * something(B, I) :
            Shifted{T}(A, B, side * least)
        try
            other = solve(shifted, B; nev = 1, largest = !largest, tol = SIGN_TOLERANCE)
            spectrum.products += other.products
            side * other.values[1] > other.error_bounds[1] && return values, vectors
        catch failure
            failure isa HierEigError && failure.partial !== nothing || rethrow()
        end
    end
    return with_other_end(spectrum, (values, vectors), nev, !largest)
end

# Pairs around sigma, among which are at least so many below it and so many above, or else all.
function around(spectrum::Spectrum, sigma, lower, upper)
    n, nev = size(spectrum.A, 1), lower + upper
    while true
        values, vectors = part(spectrum; nev, near = sigma)
        enough = count(<(sigma), values) >= lower && count(>=(sigma), values) >= upper
        if enough || nev == n || spectrum.failure !== nothing
            return values, vectors
        end
        nev = min(2 * nev, n)
    end
end

# Pairs among which the wanted ones are.
function candidates(spectrum::Spectrum, nev, which, sigma)
    lower = which == :SR ? nev : which == :BE ? nev ÷ 2 : 0
    if sigma === nothing
        which == :LM && return largest_magnitude(spectrum, nev)
        which == :SR && return part(spectrum; nev)
        top = part(spectrum; nev = nev - lower, largest = true)
        return with_other_end(spectrum, top, lower, false)
    end
    which == :LM && return part(spectrum; nev, near = sigma)
    which == :SM && return with_other_end(spectrum, part(spectrum; nev, largest = true), nev, false)
    return around(spectrum, sigma, lower, nev - lower)
end

# The indices of the wanted ones among the transformed eigenvalues, in Arpack.jl's order.
function chosen(theta, nev, which)
    by = which in (:LM, :SM) ? abs : identity
    order = sortperm(theta; by, rev = which in (:LM, :LR))
    length(order) <= nev && return order
    upper = which == :BE ? nev - nev ÷ 2 : 0
    return [order[1:nev-upper]; order[end-upper+1:end]]
end

"""
    HierEig.eigs(A, B = I; nev = 6, which = :LM, sigma = nothing, tol = 0.0, maxiter = 300,
                 ritzvec = true, v0, ncv, check = 0) -> (d, [v,] nconv, niter, nmult, resid)

Arpack.jl's `eigs`, for symmetric and Hermitian problems. To move over, replace `using Arpack` by
`using HierEig: eigs`.

`which` is `:LM`, `:SM`, `:LR`, `:SR` or `:BE`; with `sigma` it refers to `1 / (λ - sigma)`. If some
pairs do not converge, `check = 0` throws a [`HierEigError`](@ref), `1` warns and returns the others,
and `2` just returns them. `nmult` counts products with an operator, and is 0 for a matrix. `resid`
is the residual of the last pair.
"""
function eigs(
    A,
    B = I;
    nev::Integer = 6,
    ncv::Integer = max(20, 2 * nev + 1),
    which::Union{Symbol,AbstractString} = :LM,
    tol::Real = 0.0,
    maxiter::Integer = 300,
    sigma::Union{Nothing,Number} = nothing,
    v0::AbstractVector = Float64[],
    ritzvec::Bool = true,
    explicittransform::Symbol = :auto,
    check::Integer = 0,
)
    @nospecialize
    n, which = size(A, 1), Symbol(which)
    mass = as_matrix(B, n)
    if size(A, 2) != n || !(length(v0) in (0, n))
        throw(DimensionMismatch("A must be square, and v0 empty or of its size"))
    end
    n > 1 || throw(ArgumentError("A is too small: use eigen"))
    nev > 0 || throw(ArgumentError("nev = $nev must be at least 1"))
    maxiter > 0 || throw(ArgumentError("maxiter = $maxiter must be at least 1"))
    sigma === nothing || isreal(sigma) || throw(ArgumentError("sigma = $sigma must be real"))
    if !(which in (:LM, :SM, :LR, :SR, :BE))
        throw(ArgumentError("which = :$which must be :LM, :SM, :LR, :SR or :BE"))
    end
    if nev >= n
        @warn "Adjusting nev from $nev to $(n - 1)"
        nev = n - 1
    end
    if which == :SM && sigma === nothing
        which, sigma = :LM, 0
    end
    shift = sigma === nothing ? nothing : Float64(real(sigma))

    T = is_complex(A) || is_complex(mass) ? ComplexF64 : Float64
    single = eltype(A) <: Union{Float32,ComplexF32}
    options = (
        tol = tol > 0 ? min(tol, LOOSEST) : single ? eps(Float32) : 0.0,
        # A restart of ARPACK takes ncv - nev steps.
        maxiter = ncv + min(maxiter, typemax(Int32)) * max(ncv - nev, 1),
        # One vector is of no help towards several.
        v0 = nev == 1 && !isempty(v0) ? v0 : nothing,
    )
    spectrum = Spectrum{T}(A, mass, options, 0, 0, nothing)
    values, vectors = candidates(spectrum, nev, which, shift)
    if spectrum.failure !== nothing
        check == 0 && throw(spectrum.failure)
        check == 1 && @warn "Not all wanted pairs converged: $(spectrum.failure.message)"
    end
    order = chosen(shift === nothing ? values : inv.(values .- shift), nev, which)
    values, vectors = values[order], vectors[:, order]
    resid = zeros(T, n)
    if !isempty(values)
        apply!(resid, A, vectors[:, end])
        resid .-= values[end] .* weighted(mass, vectors[:, end])
    end
    E = !single ? T : T <: Complex ? ComplexF32 : Float32
    counts = (length(values), spectrum.iterations, spectrum.products, convert(Vector{E}, resid))
    d = convert(Vector{E}, values)
    return ritzvec ? (d, convert(Matrix{E}, vectors), counts...) : (d, counts...)
end
