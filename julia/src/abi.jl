# Generated from include/hier_eig.h by scripts/update-header.
# The C ABI as it is, documented in that header.

const HIER_EIG_STORAGE_FULL = Cint(0)
const HIER_EIG_STORAGE_LOWER = Cint(1)
const HIER_EIG_STORAGE_UPPER = Cint(2)
const HIER_EIG_METHOD_AUTO = Cint(0)
const HIER_EIG_METHOD_HIERARCHICAL = Cint(1)
const HIER_EIG_METHOD_DIRECT = Cint(2)
const HIER_EIG_METHOD_FILTERED = Cint(3)
const HIER_EIG_METHOD_DENSE = Cint(4)
const HIER_EIG_CHECK_UNCHECKED = Cint(0)
const HIER_EIG_CHECK_SEARCH = Cint(1)
const HIER_EIG_CHECK_INERTIA = Cint(2)
const HIER_EIG_CHECK_FULL_SPECTRUM = Cint(3)
const HIER_EIG_PHASE_PREPARE = Cint(0)
const HIER_EIG_PHASE_DECOMPOSE = Cint(1)
const HIER_EIG_PHASE_FACTORIZE = Cint(2)
const HIER_EIG_PHASE_COARSE = Cint(3)
const HIER_EIG_PHASE_EXTEND = Cint(4)
const HIER_EIG_PHASE_REFINE = Cint(5)
const HIER_EIG_PHASE_VERIFY = Cint(6)
const HIER_EIG_PHASE_PROBE = Cint(7)
const HIER_EIG_STEP_REFINEMENT = Cint(0)
const HIER_EIG_STEP_EXTENSION = Cint(1)
const HIER_EIG_WORK_PAIRS_IN = Cint(0)
const HIER_EIG_WORK_PAIRS_OUT = Cint(1)
const HIER_EIG_WORK_ITERATIONS = Cint(2)
const HIER_EIG_WORK_ACCURACY = Cint(3)
const HIER_EIG_WORK_MAIN_COST = Cint(4)
const HIER_EIG_WORK_B_CALLS = Cint(5)
const HIER_EIG_WORK_B_MEAN = Cint(6)
const HIER_EIG_WORK_B_LONGEST = Cint(7)
const HIER_EIG_WORK_A_CALLS = Cint(8)
const HIER_EIG_WORK_A_MEAN = Cint(9)
const HIER_EIG_WORK_A_LONGEST = Cint(10)
const HIER_EIG_WORK_M_CALLS = Cint(11)
const HIER_EIG_WORK_M_MEAN = Cint(12)
const HIER_EIG_WORK_M_LONGEST = Cint(13)
const HIER_EIG_SUMMARY_SIZE = Cint(0)
const HIER_EIG_SUMMARY_NNZ = Cint(1)
const HIER_EIG_SUMMARY_NORM = Cint(2)
const HIER_EIG_SUMMARY_MASS_NNZ = Cint(3)
const HIER_EIG_SUMMARY_EPSILON = Cint(4)
const HIER_EIG_SUMMARY_ERROR = Cint(5)
const HIER_EIG_SUMMARY_DELTA = Cint(6)
const HIER_EIG_SUMMARY_MASS_CONDITION = Cint(7)
const HIER_EIG_SUMMARY_COMPLEMENT_CONDITION = Cint(8)
const HIER_EIG_PART_PHI = Cint(0)
const HIER_EIG_PART_PSI = Cint(1)
const HIER_EIG_PART_STIFFNESS = Cint(2)
const HIER_EIG_PART_MASS = Cint(3)
const HIER_EIG_REQUEST_DONE = Cint(0)
const HIER_EIG_REQUEST_A = Cint(1)
const HIER_EIG_REQUEST_MASS = Cint(2)
const HIER_EIG_REQUEST_PRECONDITIONER = Cint(3)
const HIER_EIG_REQUEST_SHIFTED_SOLVE = Cint(4)
const HIER_EIG_OFFER_MASS = Cint(1)
const HIER_EIG_OFFER_PRECONDITIONER = Cint(2)
const HIER_EIG_OFFER_SHIFTED_SOLVE = Cint(4)
const HIER_EIG_OFFER_CLOSE_MATRIX = Cint(8)
const HIER_EIG_SUCCESS = Cint(0)
const HIER_EIG_NOT_CONVERGED = Cint(1)
const HIER_EIG_CANCELLED = Cint(2)
const HIER_EIG_NOT_CERTIFIED = Cint(3)
const HIER_EIG_NULL_POINTER = Cint(4)
const HIER_EIG_INVALID_ARGUMENT = Cint(5)
const HIER_EIG_MALFORMED_MATRIX = Cint(6)
const HIER_EIG_NOT_SYMMETRIC = Cint(7)
const HIER_EIG_NOT_FINITE = Cint(8)
const HIER_EIG_COUNT_OUT_OF_RANGE = Cint(9)
const HIER_EIG_MASS_NOT_POSITIVE_DEFINITE = Cint(10)
const HIER_EIG_OUT_OF_MEMORY = Cint(11)
const HIER_EIG_OUT_OF_ORDER = Cint(12)
const HIER_EIG_INTERNAL_ERROR = Cint(13)

function hier_eig_last_error()
    ccall(address(:hier_eig_last_error), Cstring, ())
end

function hier_eig_status_name(status)
    ccall(address(:hier_eig_status_name), Cstring, (Cint,), status)
end

function hier_eig_version()
    ccall(address(:hier_eig_version), Cstring, ())
end

function hier_eig_solve_csr32(n, nnz, row_starts, columns, values, base, storage, k, eigenvalues,
    eigenvectors, ld)
    ccall(address(:hier_eig_solve_csr32), Cint, (Int64, Int64, Ptr{Int32}, Ptr{Int32},
        Ptr{Float64}, Cint, Cint, Int64, Ptr{Float64}, Ptr{Float64}, Int64), n, nnz, row_starts,
        columns, values, base, storage, k, eigenvalues, eigenvectors, ld)
end

function hier_eig_solve_csr64(n, nnz, row_starts, columns, values, base, storage, k, eigenvalues,
    eigenvectors, ld)
    ccall(address(:hier_eig_solve_csr64), Cint, (Int64, Int64, Ptr{Int64}, Ptr{Int64},
        Ptr{Float64}, Cint, Cint, Int64, Ptr{Float64}, Ptr{Float64}, Int64), n, nnz, row_starts,
        columns, values, base, storage, k, eigenvalues, eigenvectors, ld)
end

function hier_eig_create(solver)
    ccall(address(:hier_eig_create), Cint, (Ptr{Ptr{Cvoid}},), solver)
end

function hier_eig_free(solver)
    ccall(address(:hier_eig_free), Cint, (Ptr{Cvoid},), solver)
end

function hier_eig_solve(solver, k)
    ccall(address(:hier_eig_solve), Cint, (Ptr{Cvoid}, Int64), solver, k)
end

function hier_eig_solve_below(solver, bound)
    ccall(address(:hier_eig_solve_below), Cint, (Ptr{Cvoid}, Float64), solver, bound)
end

function hier_eig_set_matrix_csr32(solver, n, nnz, row_starts, columns, values, base, storage)
    ccall(address(:hier_eig_set_matrix_csr32), Cint, (Ptr{Cvoid}, Int64, Int64, Ptr{Int32},
        Ptr{Int32}, Ptr{Float64}, Cint, Cint), solver, n, nnz, row_starts, columns, values, base,
        storage)
end

function hier_eig_set_matrix_csr64(solver, n, nnz, row_starts, columns, values, base, storage)
    ccall(address(:hier_eig_set_matrix_csr64), Cint, (Ptr{Cvoid}, Int64, Int64, Ptr{Int64},
        Ptr{Int64}, Ptr{Float64}, Cint, Cint), solver, n, nnz, row_starts, columns, values, base,
        storage)
end

function hier_eig_set_mass_csr32(solver, n, nnz, row_starts, columns, values, base, storage)
    ccall(address(:hier_eig_set_mass_csr32), Cint, (Ptr{Cvoid}, Int64, Int64, Ptr{Int32},
        Ptr{Int32}, Ptr{Float64}, Cint, Cint), solver, n, nnz, row_starts, columns, values, base,
        storage)
end

function hier_eig_set_mass_csr64(solver, n, nnz, row_starts, columns, values, base, storage)
    ccall(address(:hier_eig_set_mass_csr64), Cint, (Ptr{Cvoid}, Int64, Int64, Ptr{Int64},
        Ptr{Int64}, Ptr{Float64}, Cint, Cint), solver, n, nnz, row_starts, columns, values, base,
        storage)
end

function hier_eig_clear_mass(solver)
    ccall(address(:hier_eig_clear_mass), Cint, (Ptr{Cvoid},), solver)
end

function hier_eig_set_start_vectors(solver, n, count, vectors, ld)
    ccall(address(:hier_eig_set_start_vectors), Cint, (Ptr{Cvoid}, Int64, Int64, Ptr{Float64},
        Int64), solver, n, count, vectors, ld)
end

function hier_eig_set_deflation_vectors(solver, n, count, vectors, ld)
    ccall(address(:hier_eig_set_deflation_vectors), Cint, (Ptr{Cvoid}, Int64, Int64, Ptr{Float64},
        Int64), solver, n, count, vectors, ld)
end

function hier_eig_set_tolerance(solver, tolerance)
    ccall(address(:hier_eig_set_tolerance), Cint, (Ptr{Cvoid}, Float64), solver, tolerance)
end

function hier_eig_set_method(solver, method)
    ccall(address(:hier_eig_set_method), Cint, (Ptr{Cvoid}, Cint), solver, method)
end

function hier_eig_set_threads(solver, threads)
    ccall(address(:hier_eig_set_threads), Cint, (Ptr{Cvoid}, Int64), solver, threads)
end

function hier_eig_set_seed(solver, seed)
    ccall(address(:hier_eig_set_seed), Cint, (Ptr{Cvoid}, Int64), solver, seed)
end

function hier_eig_set_certify(solver, certify)
    ccall(address(:hier_eig_set_certify), Cint, (Ptr{Cvoid}, Cint), solver, certify)
end

function hier_eig_set_values_only(solver, values_only)
    ccall(address(:hier_eig_set_values_only), Cint, (Ptr{Cvoid}, Cint), solver, values_only)
end

function hier_eig_set_memory_limit(solver, bytes)
    ccall(address(:hier_eig_set_memory_limit), Cint, (Ptr{Cvoid}, Int64), solver, bytes)
end

function hier_eig_set_max_iterations(solver, iterations)
    ccall(address(:hier_eig_set_max_iterations), Cint, (Ptr{Cvoid}, Int64), solver, iterations)
end

function hier_eig_set_progress(solver, callback, context)
    ccall(address(:hier_eig_set_progress), Cint, (Ptr{Cvoid}, Ptr{Cvoid}, Ptr{Cvoid}), solver,
        callback, context)
end

function hier_eig_get_count(solver, count)
    ccall(address(:hier_eig_get_count), Cint, (Ptr{Cvoid}, Ptr{Int64}), solver, count)
end

function hier_eig_get_size(solver, n)
    ccall(address(:hier_eig_get_size), Cint, (Ptr{Cvoid}, Ptr{Int64}), solver, n)
end

function hier_eig_get_eigenvalues(solver, count, eigenvalues)
    ccall(address(:hier_eig_get_eigenvalues), Cint, (Ptr{Cvoid}, Int64, Ptr{Float64}), solver,
        count, eigenvalues)
end

function hier_eig_get_residuals(solver, count, residuals)
    ccall(address(:hier_eig_get_residuals), Cint, (Ptr{Cvoid}, Int64, Ptr{Float64}), solver,
        count, residuals)
end

function hier_eig_get_eigenvectors(solver, count, eigenvectors, ld)
    ccall(address(:hier_eig_get_eigenvectors), Cint, (Ptr{Cvoid}, Int64, Ptr{Float64}, Int64),
        solver, count, eigenvectors, ld)
end

function hier_eig_get_check(solver, check)
    ccall(address(:hier_eig_get_check), Cint, (Ptr{Cvoid}, Ptr{Cint}), solver, check)
end

function hier_eig_get_cuts_cluster(solver, cuts_cluster)
    ccall(address(:hier_eig_get_cuts_cluster), Cint, (Ptr{Cvoid}, Ptr{Cint}), solver,
        cuts_cluster)
end

function hier_eig_get_method(solver, method)
    ccall(address(:hier_eig_get_method), Cint, (Ptr{Cvoid}, Ptr{Cint}), solver, method)
end

function hier_eig_get_reason(solver, reason)
    ccall(address(:hier_eig_get_reason), Cint, (Ptr{Cvoid}, Ptr{Cstring}), solver, reason)
end

function hier_eig_get_iterations(solver, iterations)
    ccall(address(:hier_eig_get_iterations), Cint, (Ptr{Cvoid}, Ptr{Int64}), solver, iterations)
end

function hier_eig_get_seconds(solver, seconds)
    ccall(address(:hier_eig_get_seconds), Cint, (Ptr{Cvoid}, Ptr{Float64}), solver, seconds)
end

function hier_eig_get_phase_seconds(solver, phase, seconds)
    ccall(address(:hier_eig_get_phase_seconds), Cint, (Ptr{Cvoid}, Cint, Ptr{Float64}), solver,
        phase, seconds)
end

function hier_eig_get_level_count(solver, count)
    ccall(address(:hier_eig_get_level_count), Cint, (Ptr{Cvoid}, Ptr{Int64}), solver, count)
end

function hier_eig_get_level(solver, level, n, nnz)
    ccall(address(:hier_eig_get_level), Cint, (Ptr{Cvoid}, Int64, Ptr{Int64}, Ptr{Int64}), solver,
        level, n, nnz)
end

function hier_eig_set_epsilon(solver, epsilon)
    ccall(address(:hier_eig_set_epsilon), Cint, (Ptr{Cvoid}, Float64), solver, epsilon)
end

function hier_eig_set_eta(solver, eta)
    ccall(address(:hier_eig_set_eta), Cint, (Ptr{Cvoid}, Float64), solver, eta)
end

function hier_eig_set_levels(solver, levels)
    ccall(address(:hier_eig_set_levels), Cint, (Ptr{Cvoid}, Int64), solver, levels)
end

function hier_eig_set_condition_bound(solver, bound)
    ccall(address(:hier_eig_set_condition_bound), Cint, (Ptr{Cvoid}, Float64), solver, bound)
end

function hier_eig_set_thresholds(solver, alpha, beta)
    ccall(address(:hier_eig_set_thresholds), Cint, (Ptr{Cvoid}, Float64, Float64), solver, alpha,
        beta)
end

function hier_eig_set_search_step(solver, step)
    ccall(address(:hier_eig_set_search_step), Cint, (Ptr{Cvoid}, Int64), solver, step)
end

function hier_eig_set_stop_at_level(solver, level)
    ccall(address(:hier_eig_set_stop_at_level), Cint, (Ptr{Cvoid}, Int64), solver, level)
end

function hier_eig_get_approximation(solver, level, bound, shift)
    ccall(address(:hier_eig_get_approximation), Cint, (Ptr{Cvoid}, Ptr{Int64}, Ptr{Float64},
        Ptr{Float64}), solver, level, bound, shift)
end

function hier_eig_get_level_work(solver, level, step, item, value)
    ccall(address(:hier_eig_get_level_work), Cint, (Ptr{Cvoid}, Int64, Cint, Cint, Ptr{Float64}),
        solver, level, step, item, value)
end

function hier_eig_add_elements(solver, count, size, rows, matrices, base)
    ccall(address(:hier_eig_add_elements), Cint, (Ptr{Cvoid}, Int64, Int64, Ptr{Int64},
        Ptr{Float64}, Cint), solver, count, size, rows, matrices, base)
end

function hier_eig_clear_elements(solver)
    ccall(address(:hier_eig_clear_elements), Cint, (Ptr{Cvoid},), solver)
end

function hier_eig_set_near_null_vectors(solver, n, count, vectors, ld)
    ccall(address(:hier_eig_set_near_null_vectors), Cint, (Ptr{Cvoid}, Int64, Int64, Ptr{Float64},
        Int64), solver, n, count, vectors, ld)
end

function hier_eig_set_partition(solver, n, patches, base)
    ccall(address(:hier_eig_set_partition), Cint, (Ptr{Cvoid}, Int64, Ptr{Int64}, Cint), solver,
        n, patches, base)
end

function hier_eig_set_vectors_per_patch(solver, q)
    ccall(address(:hier_eig_set_vectors_per_patch), Cint, (Ptr{Cvoid}, Int64), solver, q)
end

function hier_eig_set_exact_basis(solver, exact)
    ccall(address(:hier_eig_set_exact_basis), Cint, (Ptr{Cvoid}, Cint), solver, exact)
end

function hier_eig_decompose(solver)
    ccall(address(:hier_eig_decompose), Cint, (Ptr{Cvoid},), solver)
end

function hier_eig_decomposition_eigenpairs(solver, k)
    ccall(address(:hier_eig_decomposition_eigenpairs), Cint, (Ptr{Cvoid}, Int64), solver, k)
end

function hier_eig_decomposition_approximate(solver, level, k)
    ccall(address(:hier_eig_decomposition_approximate), Cint, (Ptr{Cvoid}, Int64, Int64), solver,
        level, k)
end

function hier_eig_decomposition_solve(solver, count, b, ldb, x, ldx)
    ccall(address(:hier_eig_decomposition_solve), Cint, (Ptr{Cvoid}, Int64, Ptr{Float64}, Int64,
        Ptr{Float64}, Int64), solver, count, b, ldb, x, ldx)
end

function hier_eig_decomposition_precondition(solver, count, b, ldb, x, ldx)
    ccall(address(:hier_eig_decomposition_precondition), Cint, (Ptr{Cvoid}, Int64, Ptr{Float64},
        Int64, Ptr{Float64}, Int64), solver, count, b, ldb, x, ldx)
end

function hier_eig_decomposition_compressed_inverse(solver, level, count, b, ldb, x, ldx)
    ccall(address(:hier_eig_decomposition_compressed_inverse), Cint, (Ptr{Cvoid}, Int64, Int64,
        Ptr{Float64}, Int64, Ptr{Float64}, Int64), solver, level, count, b, ldb, x, ldx)
end

function hier_eig_decomposition_get_depth(solver, depth)
    ccall(address(:hier_eig_decomposition_get_depth), Cint, (Ptr{Cvoid}, Ptr{Int64}), solver,
        depth)
end

function hier_eig_decomposition_get_shift(solver, shift)
    ccall(address(:hier_eig_decomposition_get_shift), Cint, (Ptr{Cvoid}, Ptr{Float64}), solver,
        shift)
end

function hier_eig_decomposition_get_summary(solver, level, column, value)
    ccall(address(:hier_eig_decomposition_get_summary), Cint, (Ptr{Cvoid}, Int64, Cint,
        Ptr{Float64}), solver, level, column, value)
end

function hier_eig_decomposition_get_patches(solver, level, count, patches, base)
    ccall(address(:hier_eig_decomposition_get_patches), Cint, (Ptr{Cvoid}, Int64, Int64,
        Ptr{Int64}, Cint), solver, level, count, patches, base)
end

function hier_eig_decomposition_get_shape(solver, level, part, rows, cols, nnz)
    ccall(address(:hier_eig_decomposition_get_shape), Cint, (Ptr{Cvoid}, Int64, Cint, Ptr{Int64},
        Ptr{Int64}, Ptr{Int64}), solver, level, part, rows, cols, nnz)
end

function hier_eig_decomposition_get_csr64(solver, level, part, rows, nnz, row_starts, columns,
    values, base)
    ccall(address(:hier_eig_decomposition_get_csr64), Cint, (Ptr{Cvoid}, Int64, Cint, Int64,
        Int64, Ptr{Int64}, Ptr{Int64}, Ptr{Float64}, Cint), solver, level, part, rows, nnz,
        row_starts, columns, values, base)
end

function hier_eig_set_operator(solver, n, offers)
    ccall(address(:hier_eig_set_operator), Cint, (Ptr{Cvoid}, Int64, Cint), solver, n, offers)
end

function hier_eig_set_shift(solver, shift)
    ccall(address(:hier_eig_set_shift), Cint, (Ptr{Cvoid}, Float64), solver, shift)
end

function hier_eig_set_pattern_csr32(solver, n, nnz, row_starts, columns, base)
    ccall(address(:hier_eig_set_pattern_csr32), Cint, (Ptr{Cvoid}, Int64, Int64, Ptr{Int32},
        Ptr{Int32}, Cint), solver, n, nnz, row_starts, columns, base)
end

function hier_eig_set_pattern_csr64(solver, n, nnz, row_starts, columns, base)
    ccall(address(:hier_eig_set_pattern_csr64), Cint, (Ptr{Cvoid}, Int64, Int64, Ptr{Int64},
        Ptr{Int64}, Cint), solver, n, nnz, row_starts, columns, base)
end

function hier_eig_set_max_width(solver, width)
    ccall(address(:hier_eig_set_max_width), Cint, (Ptr{Cvoid}, Int64), solver, width)
end

function hier_eig_set_probe_budget(solver, products, bytes)
    ccall(address(:hier_eig_set_probe_budget), Cint, (Ptr{Cvoid}, Int64, Int64), solver, products,
        bytes)
end

function hier_eig_begin(solver, k)
    ccall(address(:hier_eig_begin), Cint, (Ptr{Cvoid}, Int64), solver, k)
end

function hier_eig_begin_below(solver, bound)
    ccall(address(:hier_eig_begin_below), Cint, (Ptr{Cvoid}, Float64), solver, bound)
end

function hier_eig_step(solver, request, width, x, y)
    ccall(address(:hier_eig_step), Cint, (Ptr{Cvoid}, Ptr{Cint}, Ptr{Int64}, Ptr{Ptr{Float64}},
        Ptr{Ptr{Float64}}), solver, request, width, x, y)
end

function hier_eig_cancel(solver)
    ccall(address(:hier_eig_cancel), Cint, (Ptr{Cvoid},), solver)
end

function hier_eig_solve_operator(solver, k, callback, context)
    ccall(address(:hier_eig_solve_operator), Cint, (Ptr{Cvoid}, Int64, Ptr{Cvoid}, Ptr{Cvoid}),
        solver, k, callback, context)
end

function hier_eig_get_products(solver, request, count)
    ccall(address(:hier_eig_get_products), Cint, (Ptr{Cvoid}, Cint, Ptr{Int64}), solver, request,
        count)
end

function hier_eig_get_probe_products(solver, count)
    ccall(address(:hier_eig_get_probe_products), Cint, (Ptr{Cvoid}, Ptr{Int64}), solver, count)
end

function hier_eig_get_read_back(solver, read_back)
    ccall(address(:hier_eig_get_read_back), Cint, (Ptr{Cvoid}, Ptr{Cint}), solver, read_back)
end

function hier_eig_set_communicator(solver, rank, ranks, sum, exchange, context)
    ccall(address(:hier_eig_set_communicator), Cint, (Ptr{Cvoid}, Int64, Int64, Ptr{Cvoid},
        Ptr{Cvoid}, Ptr{Cvoid}), solver, rank, ranks, sum, exchange, context)
end
