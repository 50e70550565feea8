# Generated from include/hier_eig.h by scripts/update-header.
# The C ABI as it is, documented in that header.

const HIER_EIG_VERSION_MAJOR = Cint(0)
const HIER_EIG_VERSION_MINOR = Cint(1)
const HIER_EIG_VERSION_PATCH = Cint(0)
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
const HIER_EIG_REQUEST_DONE = Cint(0)
const HIER_EIG_REQUEST_A = Cint(1)
const HIER_EIG_REQUEST_MASS = Cint(2)
const HIER_EIG_REQUEST_PRECONDITIONER = Cint(3)
const HIER_EIG_REQUEST_SHIFTED_SOLVE = Cint(4)
const HIER_EIG_OFFER_MASS = Cint(1)
const HIER_EIG_OFFER_PRECONDITIONER = Cint(2)
const HIER_EIG_OFFER_SHIFTED_SOLVE = Cint(4)
const HIER_EIG_OFFER_CLOSE_MATRIX = Cint(8)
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

@foreign hier_eig_status_name(status::Cint)::Cstring
@foreign hier_eig_version()::Cstring
@foreign hier_eig_last_error()::Cstring
@foreign hier_eig_solve_csr32(n::Int64, nnz::Int64, row_starts::Ptr{Int32}, columns::Ptr{Int32},
    values::Ptr{Float64}, base::Cint, storage::Cint, k::Int64, eigenvalues::Ptr{Float64},
    eigenvectors::Ptr{Float64}, ld::Int64)::Cint
@foreign hier_eig_solve_csr64(n::Int64, nnz::Int64, row_starts::Ptr{Int64}, columns::Ptr{Int64},
    values::Ptr{Float64}, base::Cint, storage::Cint, k::Int64, eigenvalues::Ptr{Float64},
    eigenvectors::Ptr{Float64}, ld::Int64)::Cint
@foreign hier_eig_create(solver::Ptr{Ptr{Cvoid}})::Cint
@foreign hier_eig_free(solver::Ptr{Cvoid})::Cint
@foreign hier_eig_set_matrix_csr32(solver::Ptr{Cvoid}, n::Int64, nnz::Int64,
    row_starts::Ptr{Int32}, columns::Ptr{Int32}, values::Ptr{Float64}, base::Cint,
    storage::Cint)::Cint
@foreign hier_eig_set_matrix_csr64(solver::Ptr{Cvoid}, n::Int64, nnz::Int64,
    row_starts::Ptr{Int64}, columns::Ptr{Int64}, values::Ptr{Float64}, base::Cint,
    storage::Cint)::Cint
@foreign hier_eig_set_mass_csr32(solver::Ptr{Cvoid}, n::Int64, nnz::Int64, row_starts::Ptr{Int32},
    columns::Ptr{Int32}, values::Ptr{Float64}, base::Cint, storage::Cint)::Cint
@foreign hier_eig_set_mass_csr64(solver::Ptr{Cvoid}, n::Int64, nnz::Int64, row_starts::Ptr{Int64},
    columns::Ptr{Int64}, values::Ptr{Float64}, base::Cint, storage::Cint)::Cint
@foreign hier_eig_set_complex_matrix_csr32(solver::Ptr{Cvoid}, n::Int64, nnz::Int64,
    row_starts::Ptr{Int32}, columns::Ptr{Int32}, values::Ptr{ComplexF64}, base::Cint,
    storage::Cint)::Cint
@foreign hier_eig_set_complex_matrix_csr64(solver::Ptr{Cvoid}, n::Int64, nnz::Int64,
    row_starts::Ptr{Int64}, columns::Ptr{Int64}, values::Ptr{ComplexF64}, base::Cint,
    storage::Cint)::Cint
@foreign hier_eig_set_complex_mass_csr32(solver::Ptr{Cvoid}, n::Int64, nnz::Int64,
    row_starts::Ptr{Int32}, columns::Ptr{Int32}, values::Ptr{ComplexF64}, base::Cint,
    storage::Cint)::Cint
@foreign hier_eig_set_complex_mass_csr64(solver::Ptr{Cvoid}, n::Int64, nnz::Int64,
    row_starts::Ptr{Int64}, columns::Ptr{Int64}, values::Ptr{ComplexF64}, base::Cint,
    storage::Cint)::Cint
@foreign hier_eig_clear_mass(solver::Ptr{Cvoid})::Cint
@foreign hier_eig_set_start_vectors(solver::Ptr{Cvoid}, n::Int64, count::Int64,
    vectors::Ptr{Float64}, ld::Int64)::Cint
@foreign hier_eig_set_deflation_vectors(solver::Ptr{Cvoid}, n::Int64, count::Int64,
    vectors::Ptr{Float64}, ld::Int64)::Cint
@foreign hier_eig_set_complex_start_vectors(solver::Ptr{Cvoid}, n::Int64, count::Int64,
    vectors::Ptr{ComplexF64}, ld::Int64)::Cint
@foreign hier_eig_set_complex_deflation_vectors(solver::Ptr{Cvoid}, n::Int64, count::Int64,
    vectors::Ptr{ComplexF64}, ld::Int64)::Cint
@foreign hier_eig_set_coordinates(solver::Ptr{Cvoid}, nodes::Int64, axes::Int64,
    points::Ptr{Float64}, ld::Int64)::Cint
@foreign hier_eig_set_near_null_vectors(solver::Ptr{Cvoid}, n::Int64, count::Int64,
    vectors::Ptr{Float64}, ld::Int64)::Cint
@foreign hier_eig_set_tolerance(solver::Ptr{Cvoid}, tolerance::Float64)::Cint
@foreign hier_eig_set_method(solver::Ptr{Cvoid}, method::Cint)::Cint
@foreign hier_eig_set_threads(solver::Ptr{Cvoid}, threads::Int64)::Cint
@foreign hier_eig_set_seed(solver::Ptr{Cvoid}, seed::Int64)::Cint
@foreign hier_eig_set_certify(solver::Ptr{Cvoid}, certify::Cint)::Cint
@foreign hier_eig_set_values_only(solver::Ptr{Cvoid}, values_only::Cint)::Cint
@foreign hier_eig_set_memory_limit(solver::Ptr{Cvoid}, bytes::Int64)::Cint
@foreign hier_eig_set_max_iterations(solver::Ptr{Cvoid}, iterations::Int64)::Cint
@foreign hier_eig_set_progress(solver::Ptr{Cvoid}, callback::Ptr{Cvoid},
    context::Ptr{Cvoid})::Cint
@foreign hier_eig_solve(solver::Ptr{Cvoid}, k::Int64)::Cint
@foreign hier_eig_solve_largest(solver::Ptr{Cvoid}, k::Int64)::Cint
@foreign hier_eig_solve_nearest(solver::Ptr{Cvoid}, k::Int64, target::Float64)::Cint
@foreign hier_eig_solve_below(solver::Ptr{Cvoid}, bound::Float64)::Cint
@foreign hier_eig_solve_between(solver::Ptr{Cvoid}, low::Float64, high::Float64)::Cint
@foreign hier_eig_solve_buckling(solver::Ptr{Cvoid}, k::Int64)::Cint
@foreign hier_eig_get_count(solver::Ptr{Cvoid}, count::Ptr{Int64})::Cint
@foreign hier_eig_get_size(solver::Ptr{Cvoid}, n::Ptr{Int64})::Cint
@foreign hier_eig_get_eigenvalues(solver::Ptr{Cvoid}, count::Int64,
    eigenvalues::Ptr{Float64})::Cint
@foreign hier_eig_get_error_bounds(solver::Ptr{Cvoid}, count::Int64,
    error_bounds::Ptr{Float64})::Cint
@foreign hier_eig_get_residuals(solver::Ptr{Cvoid}, count::Int64, residuals::Ptr{Float64})::Cint
@foreign hier_eig_get_positions(solver::Ptr{Cvoid}, count::Int64, positions::Ptr{Int64})::Cint
@foreign hier_eig_get_eigenvectors(solver::Ptr{Cvoid}, count::Int64, eigenvectors::Ptr{Float64},
    ld::Int64)::Cint
@foreign hier_eig_get_complex_eigenvectors(solver::Ptr{Cvoid}, count::Int64,
    eigenvectors::Ptr{ComplexF64}, ld::Int64)::Cint
@foreign hier_eig_get_check(solver::Ptr{Cvoid}, check::Ptr{Cint})::Cint
@foreign hier_eig_get_cuts_cluster(solver::Ptr{Cvoid}, cuts_cluster::Ptr{Cint})::Cint
@foreign hier_eig_get_empty_rows(solver::Ptr{Cvoid}, count::Ptr{Int64})::Cint
@foreign hier_eig_get_asymmetry(solver::Ptr{Cvoid}, asymmetry::Ptr{Float64})::Cint
@foreign hier_eig_get_method(solver::Ptr{Cvoid}, method::Ptr{Cint})::Cint
@foreign hier_eig_get_reason(solver::Ptr{Cvoid}, reason::Ptr{Cstring})::Cint
@foreign hier_eig_get_iterations(solver::Ptr{Cvoid}, iterations::Ptr{Int64})::Cint
@foreign hier_eig_get_seconds(solver::Ptr{Cvoid}, seconds::Ptr{Float64})::Cint
@foreign hier_eig_get_phase_seconds(solver::Ptr{Cvoid}, phase::Cint, seconds::Ptr{Float64})::Cint
@foreign hier_eig_get_level_count(solver::Ptr{Cvoid}, count::Ptr{Int64})::Cint
@foreign hier_eig_get_level(solver::Ptr{Cvoid}, level::Int64, n::Ptr{Int64},
    nnz::Ptr{Int64})::Cint
@foreign hier_eig_set_operator(solver::Ptr{Cvoid}, n::Int64, offers::Cint)::Cint
@foreign hier_eig_set_complex_operator(solver::Ptr{Cvoid}, n::Int64, offers::Cint)::Cint
@foreign hier_eig_set_shift(solver::Ptr{Cvoid}, shift::Float64)::Cint
@foreign hier_eig_set_pattern_csr32(solver::Ptr{Cvoid}, n::Int64, nnz::Int64,
    row_starts::Ptr{Int32}, columns::Ptr{Int32}, base::Cint)::Cint
@foreign hier_eig_set_pattern_csr64(solver::Ptr{Cvoid}, n::Int64, nnz::Int64,
    row_starts::Ptr{Int64}, columns::Ptr{Int64}, base::Cint)::Cint
@foreign hier_eig_set_max_width(solver::Ptr{Cvoid}, width::Int64)::Cint
@foreign hier_eig_set_probe_budget(solver::Ptr{Cvoid}, products::Int64, bytes::Int64)::Cint
@foreign hier_eig_begin(solver::Ptr{Cvoid}, k::Int64)::Cint
@foreign hier_eig_begin_largest(solver::Ptr{Cvoid}, k::Int64)::Cint
@foreign hier_eig_begin_nearest(solver::Ptr{Cvoid}, k::Int64, target::Float64)::Cint
@foreign hier_eig_begin_below(solver::Ptr{Cvoid}, bound::Float64)::Cint
@foreign hier_eig_begin_between(solver::Ptr{Cvoid}, low::Float64, high::Float64)::Cint
@foreign hier_eig_begin_buckling(solver::Ptr{Cvoid}, k::Int64)::Cint
@foreign hier_eig_step(solver::Ptr{Cvoid}, request::Ptr{Cint}, width::Ptr{Int64},
    x::Ptr{Ptr{Float64}}, y::Ptr{Ptr{Float64}})::Cint
@foreign hier_eig_cancel(solver::Ptr{Cvoid})::Cint
@foreign hier_eig_finish(solver::Ptr{Cvoid}, callback::Ptr{Cvoid}, context::Ptr{Cvoid})::Cint
@foreign hier_eig_solve_operator(solver::Ptr{Cvoid}, k::Int64, callback::Ptr{Cvoid},
    context::Ptr{Cvoid})::Cint
@foreign hier_eig_get_products(solver::Ptr{Cvoid}, request::Cint, count::Ptr{Int64})::Cint
@foreign hier_eig_get_probe_products(solver::Ptr{Cvoid}, count::Ptr{Int64})::Cint
@foreign hier_eig_get_read_back(solver::Ptr{Cvoid}, read_back::Ptr{Cint})::Cint
@foreign hier_eig_set_communicator(solver::Ptr{Cvoid}, rank::Int64, ranks::Int64, sum::Ptr{Cvoid},
    exchange::Ptr{Cvoid}, context::Ptr{Cvoid})::Cint
@foreign hier_eig_set_epsilon(solver::Ptr{Cvoid}, epsilon::Float64)::Cint
@foreign hier_eig_set_eta(solver::Ptr{Cvoid}, eta::Float64)::Cint
@foreign hier_eig_set_levels(solver::Ptr{Cvoid}, levels::Int64)::Cint
@foreign hier_eig_set_condition_bound(solver::Ptr{Cvoid}, bound::Float64)::Cint
@foreign hier_eig_set_thresholds(solver::Ptr{Cvoid}, alpha::Float64, beta::Float64)::Cint
@foreign hier_eig_set_search_step(solver::Ptr{Cvoid}, step::Int64)::Cint
@foreign hier_eig_set_stop_at_level(solver::Ptr{Cvoid}, level::Int64)::Cint
@foreign hier_eig_get_approximation(solver::Ptr{Cvoid}, level::Ptr{Int64}, bound::Ptr{Float64},
    shift::Ptr{Float64})::Cint
@foreign hier_eig_get_level_work(solver::Ptr{Cvoid}, level::Int64, step::Cint, item::Cint,
    value::Ptr{Float64})::Cint
@foreign hier_eig_add_elements(solver::Ptr{Cvoid}, count::Int64, size::Int64, rows::Ptr{Int64},
    matrices::Ptr{Float64}, base::Cint)::Cint
@foreign hier_eig_clear_elements(solver::Ptr{Cvoid})::Cint
@foreign hier_eig_set_partition(solver::Ptr{Cvoid}, n::Int64, patches::Ptr{Int64},
    base::Cint)::Cint
@foreign hier_eig_set_vectors_per_patch(solver::Ptr{Cvoid}, q::Int64)::Cint
@foreign hier_eig_set_exact_basis(solver::Ptr{Cvoid}, exact::Cint)::Cint
@foreign hier_eig_decompose(solver::Ptr{Cvoid})::Cint
@foreign hier_eig_decomposition_eigenpairs(solver::Ptr{Cvoid}, k::Int64)::Cint
@foreign hier_eig_decomposition_approximate(solver::Ptr{Cvoid}, level::Int64, k::Int64)::Cint
@foreign hier_eig_decomposition_solve(solver::Ptr{Cvoid}, count::Int64, b::Ptr{Float64},
    ldb::Int64, x::Ptr{Float64}, ldx::Int64)::Cint
@foreign hier_eig_decomposition_precondition(solver::Ptr{Cvoid}, count::Int64, b::Ptr{Float64},
    ldb::Int64, x::Ptr{Float64}, ldx::Int64)::Cint
@foreign hier_eig_decomposition_compressed_inverse(solver::Ptr{Cvoid}, level::Int64, count::Int64,
    b::Ptr{Float64}, ldb::Int64, x::Ptr{Float64}, ldx::Int64)::Cint
@foreign hier_eig_decomposition_get_depth(solver::Ptr{Cvoid}, depth::Ptr{Int64})::Cint
@foreign hier_eig_decomposition_get_shift(solver::Ptr{Cvoid}, shift::Ptr{Float64})::Cint
@foreign hier_eig_decomposition_get_summary(solver::Ptr{Cvoid}, level::Int64, column::Cint,
    value::Ptr{Float64})::Cint
@foreign hier_eig_decomposition_get_patches(solver::Ptr{Cvoid}, level::Int64, count::Int64,
    patches::Ptr{Int64}, base::Cint)::Cint
@foreign hier_eig_decomposition_get_shape(solver::Ptr{Cvoid}, level::Int64, part::Cint,
    rows::Ptr{Int64}, cols::Ptr{Int64}, nnz::Ptr{Int64})::Cint
@foreign hier_eig_decomposition_get_csr64(solver::Ptr{Cvoid}, level::Int64, part::Cint,
    rows::Int64, nnz::Int64, row_starts::Ptr{Int64}, columns::Ptr{Int64}, values::Ptr{Float64},
    base::Cint)::Cint
