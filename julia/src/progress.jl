# Progress and Ctrl-C. An exception must not unwind through the library, so interrupts are held
# back during a solve and let in between its steps, where they can be caught and thrown again later.

const PHASES = (
    prepare = HIER_EIG_PHASE_PREPARE,
    decompose = HIER_EIG_PHASE_DECOMPOSE,
    factorize = HIER_EIG_PHASE_FACTORIZE,
    coarse = HIER_EIG_PHASE_COARSE,
    extend = HIER_EIG_PHASE_EXTEND,
    refine = HIER_EIG_PHASE_REFINE,
    verify = HIER_EIG_PHASE_VERIFY,
    probe = HIER_EIG_PHASE_PROBE,
)

mutable struct Watcher
    progress::Any
    thrown::Union{Nothing,Some{Any}}
end

function relay_progress(context, phase, converged, wanted, seconds)::Cint
    watcher = unsafe_pointer_to_objref(context)::Watcher
    try
        return reenable_sigint() do
            watcher.progress === nothing && return false
            news = (; phase = name_of(PHASES, phase), converged, wanted, seconds)
            return watcher.progress(news) === true
        end
    catch thrown
        watcher.thrown = Some{Any}(thrown)
        return true
    end
end

rethrow_from(watcher::Watcher) = watcher.thrown === nothing || throw(something(watcher.thrown))

# Runs `work(shielded)`, in which `shielded(call)` makes a call of the library that computes.
function watched(work, solver::Solver, progress)
    watcher = Watcher(progress, nothing)
    callback = @cfunction(relay_progress, Cint, (Ptr{Cvoid}, Cint, Int64, Int64, Float64))
    check(hier_eig_set_progress(solver, callback, pointer_from_objref(watcher)))
    function shielded(call)
        status = disable_sigint(call)
        rethrow_from(watcher)
        return status
    end
    # If `progress` yields, the task must come back on the thread whose state the library holds.
    task = current_task()
    sticky, task.sticky = task.sticky, true
    try
        return GC.@preserve watcher work(shielded)
    finally
        task.sticky = sticky
    end
end
