using HierEig
using LinearAlgebra
using SparseArrays
using Test

const n = 600
const A = spdiagm(-1 => fill(-1.0, n - 1), 0 => fill(2.0, n), 1 => fill(-1.0, n - 1))
const M = sparse(1.0 * I, n, n) + A / 8
const exact = [4 * sin(pi * j / (2 * n + 2))^2 for j in 1:n]
const exact_pencil = exact ./ (1 .+ exact ./ 8)

# A matrix that shows nothing but its products.
struct Hidden
    matrix::SparseMatrixCSC{Float64,Int}
end
Base.size(hidden::Hidden, dimension::Integer) = size(hidden.matrix, dimension)
LinearAlgebra.mul!(y::AbstractVector, hidden::Hidden, x::AbstractVector) = mul!(y, hidden.matrix, x)

function failure(work)
    try
        work()
    catch caught
        return caught
    end
    return nothing
end

@testset "each form of a matrix" begin
    for form in (A, Symmetric(triu(A)), SparseMatrixCSC{Float32,Int32}(A), Hidden(A))
        lambda, X = smallest_eigs(form; nev = 8)
        @test isapprox(lambda, exact[1:8]; rtol = 1e-8)
        @test norm(A * X - X * Diagonal(lambda)) < 1e-9
        @test norm(transpose(X) * X - I) < 1e-9
    end
end

@testset "pencils" begin
    for (left, right) in ((A, M), (Hidden(A), Hidden(M)), (A, Hidden(M)))
        lambda, X = smallest_eigs(left, right; nev = 5)
        @test isapprox(lambda, exact_pencil[1:5]; rtol = 1e-8)
        @test norm(transpose(X) * M * X - I) < 1e-9
    end
end

@testset "options" begin
    lowest = smallest_eigs(A; nev = 4, certify = true, method = :direct, threads = 1)
    @test lowest.check == :inertia
    @test lowest.method == :direct
    @test !lowest.cuts_cluster
    @test isapprox(smallest_eigs(A; nev = 3, deflate = lowest.vectors).values, exact[5:7])
    @test isapprox(smallest_eigs(A; nev = 4, v0 = lowest.vectors).values, exact[1:4])
    bounded = smallest_eigs(A; below = (exact[7] + exact[8]) / 2, ritzvec = false)
    @test isapprox(bounded.values, exact[1:7])
    @test size(bounded.vectors) == (n, 0)
end

@testset "failures" begin
    @test failure(() -> smallest_eigs(triu(A))).status == HierEig.HIER_EIG_NOT_SYMMETRIC
    @test occursin("k = 0", failure(() -> smallest_eigs(A; nev = 0)).message)
    @test_throws DimensionMismatch smallest_eigs(A[:, 1:5])
    limited = failure(() -> smallest_eigs(A; nev = 20, maxiter = 1, method = :direct))
    @test limited.status == HierEig.HIER_EIG_NOT_CONVERGED
    @test length(limited.partial.values) < 20
end

@testset "a finalized handle is refused" begin
    solver = HierEig.Solver()
    finalize(solver)
    @test HierEig.hier_eig_solve(solver, 1) == HierEig.HIER_EIG_NULL_POINTER
end

# A ring with flux through it: complex Hermitian, with eigenvalues 2 - 2 cos(2π j / n + twist).
const twist = 0.002
const hop = spdiagm(1 => fill(cis(twist), n - 1), 1 - n => [cis(twist)])
const H = 2I - hop - hop'
const exact_ring = sort([2 - 2 * cos(2 * pi * j / n + twist) for j in 1:n])

struct HiddenComplex
    matrix::SparseMatrixCSC{ComplexF64,Int}
end
Base.size(hidden::HiddenComplex, dimension::Integer) = size(hidden.matrix, dimension)
Base.eltype(::HiddenComplex) = ComplexF64
LinearAlgebra.mul!(y::Vector, hidden::HiddenComplex, x::Vector) = mul!(y, hidden.matrix, x)

@testset "the identity as M" begin
    @test isapprox(smallest_eigs(A, I; nev = 3).values, exact[1:3]; rtol = 1e-8)
    @test isapprox(smallest_eigs(A, 2I; nev = 3).values, exact[1:3] / 2; rtol = 1e-8)
end

@testset "parts of the spectrum" begin
    G = A - 0.01I
    factors = sort(filter(>(0), exact ./ (exact .- 0.01)))
    for (left, geometric) in ((A, G), (Hidden(A), Hidden(G)))
        found(; options...) = HierEig.solve(left; options...).values
        @test isapprox(found(nev = 3, largest = true), exact[end-2:end]; rtol = 1e-8)
        @test isapprox(found(nev = 3, near = exact[200]), exact[199:201]; rtol = 1e-8)
        @test isapprox(found(between = (1, 1.1)), filter(x -> 1 <= x < 1.1, exact); rtol = 1e-8)
        @test isempty(found(between = (5, Inf)))
        @test isapprox(found(nev = 2, buckling = geometric), factors[1:2]; rtol = 1e-8)
    end
    @test_throws ArgumentError HierEig.solve(A; near = 1, largest = true)
    @test_throws ArgumentError HierEig.solve(A, M; buckling = G)
end

@testset "complex problems" begin
    hidden = (HiddenComplex(H), Hidden(sparse(2.0I, n, n)))
    for (left, right) in ((H, 2I), (Hermitian(triu(H)), 2I), hidden)
        lambda, X = smallest_eigs(left, right; nev = 4)
        @test isapprox(lambda, exact_ring[1:4] / 2; rtol = 1e-8)
        @test norm(H * X - 2 * X * Diagonal(lambda)) < 1e-9
        @test norm(2 * X' * X - I) < 1e-9
    end
    X = smallest_eigs(H; nev = 2).vectors
    @test isapprox(smallest_eigs(H; nev = 2, deflate = X, v0 = conj(X)).values, exact_ring[3:4])
end

@testset "the evidence" begin
    found = smallest_eigs(A; nev = 4, coordinates = 1.0:n, near_null = ones(n))
    @test all(abs.(found.values - exact[1:4]) .<= found.error_bounds .< 1e-6 .* found.values)
    @test found.positions == 1:4
    @test smallest_eigs(blockdiag(A, spzeros(2, 2)), blockdiag(M, spzeros(2, 2))).empty_rows == 2
    @test 0 < smallest_eigs(A + 1e-7 * triu(A, 1)).asymmetry < 1e-6
    @test occursin("coordinates", failure(() -> smallest_eigs(A; coordinates = ones(7))).message)
end

@testset "progress" begin
    for form in (A, Hidden(A))
        news = []
        smallest_eigs(form; nev = 4, progress = now -> push!(news, now))
        @test news[end].wanted == 4 && :verify in (now.phase for now in news)
        @test failure(() -> smallest_eigs(form; progress = _ -> true)).status ==
              HierEig.HIER_EIG_CANCELLED
        @test_throws DomainError smallest_eigs(form; progress = _ -> sqrt(-1))
    end
end

# Without a preconditioner, this takes hundreds of steps and many seconds.
function long_solve(progress)
    square = kron(A[1:400, 1:400], I(400)) + kron(I(400), A[1:400, 1:400])
    return smallest_eigs(square; nev = 20, method = :filtered, threads = 1, progress)
end

if Sys.isunix()
    @testset "Ctrl-C" begin
        Base.exit_on_sigint(false)
        senders = []
        function send_once(_)
            command = `sh -c "sleep 0.2; kill -INT $(getpid())"`
            isempty(senders) && push!(senders, run(command; wait = false))
            return false
        end
        @test failure(() -> long_solve(send_once)) isa InterruptException
        @test isapprox(smallest_eigs(A; nev = 2).values, exact[1:2])
    end
end

if VERSION >= v"1.12" && Threads.nthreads() > 1
    @testset "other threads collect garbage during a call" begin
        # The operator callback is C's own sleep, so the call has no safepoint for two seconds.
        solver = HierEig.Solver()
        HierEig.check(HierEig.hier_eig_set_operator(solver, n, 0))
        GC.gc(false)
        busy() = HierEig.hier_eig_set_seed(solver, 1) == HierEig.HIER_EIG_OUT_OF_ORDER
        asleep() = HierEig.hier_eig_solve_operator(solver, 1, cglobal(:sleep), Ptr{Cvoid}(2))
        call = Threads.@spawn asleep()
        while !busy() && !istaskdone(call)
            sleep(0.01)
        end
        GC.gc(false)
        @test busy()
        wait(call)
    end
end

@testset "Arpack.jl's eigs" begin
    S, spectrum = A - 1.9995I, exact .- 1.9995
    ranked(by, rev = false) = sort(spectrum; by, rev)[1:5]
    inverse(x) = 1 / (x - 0.5)
    cases = [
        (:LM, nothing) => ranked(abs, true),
        (:SM, nothing) => ranked(abs),
        (:LR, nothing) => ranked(identity, true),
        (:SR, nothing) => ranked(identity),
        (:BE, nothing) => [spectrum[1:2]; spectrum[end-2:end]],
        (:LM, 0.5) => ranked(abs ∘ inverse, true),
        (:SM, 0.5) => ranked(abs ∘ inverse),
        (:LR, 0.5) => ranked(inverse, true),
        (:SR, 0.5) => ranked(inverse),
        (:BE, 0.5) => [ranked(inverse)[1:2]; ranked(inverse, true)[3:-1:1]],
    ]
    for form in (S, Hidden(S)), ((which, sigma), expected) in cases
        d, v, nconv, niter, nmult, resid = HierEig.eigs(form; nev = 5, which, sigma)
        @test isapprox(d, expected; rtol = 1e-10)
        @test norm(S * v - v * Diagonal(d)) < 1e-11 && norm(v' * v - I) < 1e-9
        @test nconv == 5 && (nmult > 0) == (form isa Hidden) && length(resid) == n
    end
    @test isapprox(HierEig.eigs(-A; nev = 2)[1], -exact[[n, n - 1]])
    @test isapprox(HierEig.eigs(Hidden(A), Hidden(M); nev = 2)[1], exact_pencil[[n, n - 1]])
    @test isapprox(HierEig.eigs(H; nev = 2, which = :SR)[1], exact_ring[1:2])
    @test HierEig.eigs(Diagonal(1:4); nev = 2)[1] ≈ [4, 3]
    d, v = HierEig.eigs(sparse(1.0I, 30, 30); nev = 4, which = :BE)
    @test d ≈ ones(4) && norm(v' * v - I) < 1e-10
    values_only = HierEig.eigs(Float32.(A); nev = 2, ritzvec = false)
    @test length(values_only) == 5 && values_only[1] isa Vector{Float32}
    @test (@test_logs (:warn,) HierEig.eigs(Matrix(A[1:4, 1:4])))[3] == 3
    @test_throws ArgumentError HierEig.eigs(A; which = :LI)
    hurried = (nev = 40, ncv = 1, maxiter = 1, which = :SR)
    @test_throws HierEigError HierEig.eigs(A; hurried...)
    @test HierEig.eigs(A; hurried..., check = 2)[3] < 40
end

@testset "the manual's code runs" begin
    page = read(joinpath(@__DIR__, "..", "..", "docs", "julia.md"), String)
    manual = Module()
    foreach(code -> include_string(manual, code[1]), eachmatch(r"```julia\n(.*?)```"s, page))
    lambda, d = Core.eval(manual, :((lambda, d)))
    @test isapprox(d, lambda[1:4]; rtol = 1e-7)
end
