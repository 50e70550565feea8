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
